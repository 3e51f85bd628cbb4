//! The smallest `.xlsx` files that show each rule. Those of real writers are tested from end to end.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use super::*;

fn workbook(rows: &str, padding: usize) -> Vec<u8> {
    let relation = |kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(
            r#"<Relationships><Relationship Id="r1" Type="{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        (
            "xl/workbook.xml",
            r#"<workbook><sheets><sheet name="Heads" sheetId="1" r:id="r1"/></sheets></workbook>"#
                .into(),
        ),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet1.xml")),
        (
            "xl/worksheets/sheet1.xml",
            format!(
                r#"<worksheet><sheetData><row r="1"><c r="A1" t="str"><v>h</v></c></row>{rows}</sheetData></worksheet>"#
            ),
        ),
    ] {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.start_file("padding", SimpleFileOptions::default().compression_level(Some(1))).unwrap();
    (0..padding).for_each(|_| archive.write_all(&[0; 1 << 20]).unwrap());
    archive.finish().unwrap().into_inner()
}

fn column(bytes: Vec<u8>, sheet: Option<&str>) -> Result<Vec<f64>, String> {
    let table = TableFile::new(bytes)?.table(sheet, &[Column::Heading("h".to_owned())], None)?;
    (0..table.len()).map(|row| table.numbers(0, &[], None).read(row)).collect()
}

#[test]
fn a_formula_counts_by_its_stored_value() {
    let rows = |value: &str| {
        format!(
            r#"<row r="2"><c r="A2"><v>1.125</v></c></row><row r="3"><c r="A3"><f>2*A2</f>{value}</c></row>"#
        )
    };
    assert_eq!(column(workbook(&rows("<v>2.25</v>"), 0), None), Ok(vec![1.125, 2.25]));
    assert!(
        column(workbook(&rows(""), 0), None)
            .unwrap_err()
            .contains("A3 is a formula without a stored value")
    );
    assert!(
        column(workbook(&rows(""), 0), Some("Head"))
            .unwrap_err()
            .contains("did you mean \"Heads\"?")
    );
}

#[test]
fn a_damaged_or_swollen_file_is_refused() {
    let whole = workbook("", 0);
    assert!(
        column(whole[..whole.len() / 2].to_vec(), None)
            .unwrap_err()
            .contains("cannot be read as a spreadsheet")
    );
    assert!(column(workbook("", 257), None).unwrap_err().contains("256 MiB when it is unpacked"));
    let far = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;
    assert!(column(workbook(far, 0), None).is_err());
}
