use proptest::prelude::*;

use super::*;
use crate::encoding::Encoding;
use crate::outputs::Value;
use crate::study::{Observed, Origin, Source, Study};

const TIMED: &str = "column = 'flow', at = { column = 'time', output = 't' }";

fn entry(keys: &str) -> Observed {
    let text = format!(
        "variables.x = {{ min = 0, max = 1 }}\nobjective.server = 'sim'\nstop.evaluations = 9\n\
         observations.y = {{ file = 'obs.csv', {keys} }}"
    );
    Study::parse(Source::new("study.toml", &text)).unwrap().observations.remove(0)
}

fn with_doubts(keys: &str, content: impl AsRef<[u8]>) -> Result<(Measurements, String), String> {
    let observed = entry(keys);
    let Origin::File(file) = &observed.origin else { unreachable!() };
    let mut content = crate::table::TableFile::new(content.as_ref().to_vec())?;
    let (measured, notes) =
        read::from_file(&observed, (file, false), &mut content, &mut Default::default())?;
    Ok((measured, notes.warnings(&observed).collect()))
}

fn compared(found: &Measurements, keys: &str, y: &[f64], at: &[f64]) -> Result<Vec<f64>, String> {
    let named = |name: &str| Ok(if name == "y" { y } else { at }.to_vec().into());
    found.simulated(&entry(keys), named).map_err(|cause| cause.to_string())
}

/// Of a file that leaves no doubt.
fn measured(keys: &str, content: impl AsRef<[u8]>) -> Result<Measurements, String> {
    with_doubts(keys, content)
        .and_then(|(measured, doubts)| if doubts.is_empty() { Ok(measured) } else { Err(doubts) })
}

#[test]
fn files_are_read_as_loggers_and_spreadsheets_save_them() {
    let plain = "time,flow\n2024-03-21 00:00,1.5\n2024-03-21 06:30,\n2024-03-22 12:00,1234.5\n";
    let expected = measured(TIMED, plain).unwrap();
    assert_eq!(expected.values, [1.5, 1234.5]);
    assert_eq!(expected.position_text(expected.positions[1]), "2024-03-22 12:00");
    let texts = [
        "\u{FEFF}sep=;\r\nPegel Süd;;\r\n\r\nTime;Flow;\r\n;m³/s;\r\n22.03.2024 12:00;1.234,5;\r\n21.03.2024;1,5;\r\nSumme;1.236\r\n",
        "\"TOA5\",\"flow\",\"CR1000\",\"1234\"\n\"time\",\"n\",\"flow\"\n\"TS\",\"RN\",\"m3/s\"\n\"\",\"\",\"Avg\"\n\
         \"2024-03-21 00:00:00\",0,1.5\n\"2024-03-21 06:30:00\",1,\"NAN\"\n\"2024-03-22 12:00:00\",2,1234.5\n",
        "# Measured flow at the weir\n# time flow\n2024-03-21 00:00   1.5\n# cleaned\n2024-03-22 12:00 1234.5\n",
        "time\tclock\tflow\n3/21/24\t12:00 AM\t1.5\n3/21/24\t6:30 AM\tNA\n3/22/24\t12:00 PM\t1234.5\nEnd of file\n",
        "time clock flow\n3/21/2024 12:00 AM 1.5\n3/22/2024 12:00 PM 1234.5\n",
        "# gauge\nagency\tsite\ttime\tflow\tcode\n5s\t15s\t20d\t14n\t10s\nGS\t0100\t2024-03-21\t1.5\tA\nGS\t0100\t2024-03-22 12:00\t1234.5\tA\n",
        "time,flow\n202403210000,1.5\n202403221200,1234.5\n",
        "time,flow\n2024-03-22 12:00,1234.5\nTotal,1234.5\ntime,flow\n2024-03-21,1.5\n",
        "flow,time\n1.5,21-Mar-2024\n#N/A,22-Mar-2024\n\"1,234.5\",22-Mar-2024 12:00\n",
    ];
    for text in texts {
        assert_eq!(measured(TIMED, text).as_ref(), Ok(&expected), "{text}");
    }
    assert_eq!(measured(TIMED, Encoding::Utf16Le.encode_utf16(plain)).as_ref(), Ok(&expected));
    let split = "column = 1, at = { column = [3, 2], output = 't' }";
    let text = "Gauge 7\nQ,Hour,Day\n1.5,00:00,21/03/2024\n1234.5,12:00,22/03/2024\n";
    assert_eq!(measured(split, text), Ok(expected));
}

#[test]
fn sites_gaps_and_sigmas_are_taken_from_their_columns() {
    let keys = "column = 'h', sigma = 'sd', where = { site = 'B' }, missing = [-9999, 'err']";
    let text = "site,h,sd\nA,9,1\nB,1,0.5\nB,-9999,\nB,err,\nA,9,1\nB,4,2\n";
    let found = measured(keys, text).unwrap();
    assert_eq!((&found.positions[..], found.rows), (&[0.0, 3.0][..], 4));
    let series = Value::from(vec![2.0, f64::NAN, 0.0, 3.0]);
    let simulated = compared(&found, keys, series.numbers(), &[]).unwrap();
    assert_eq!(found.residuals(&entry(keys), &simulated).unwrap(), [2.0, -0.5]);
    assert_eq!(measured("column = 'h', sigma = '10%'", "h\n10\n-20\n").unwrap().sigmas, [1.0, 2.0]);
}

#[test]
fn only_rows_of_data_count() {
    let text =
        "t,10,20\ns,1,1/s\n1,1.5,0\n#2,100,0\n3,2.5,0\n4,3.5,0\n5,4.5,0\nMin,1.5,0\nStd,1,0\n";
    assert_eq!(measured("column = 2", text).unwrap().values, [1.5, 2.5, 3.5, 4.5]);
    assert!(measured("column = 1", "1,5\n2,5\n").unwrap_err().contains("decimal marks"));
    let plot = "# made\n@ title \"Density\"\n@ view 0.15, 0.15, 0.75\n@TYPE xy\n  1.0  1.5\n  2.0  2.5\n&\n";
    assert_eq!(measured("column = 2", plot).unwrap().values, [1.5, 2.5]);
    let levels = "stat,day,h\nmax,1,11\nmean,1,1\nmax,2,12\nmean,2,2\n";
    assert_eq!(
        measured("column = 'h', where = { stat = 'max' }", levels).unwrap().values,
        [11.0, 12.0]
    );
    let halves = "3/21/2024 1:00 PM 1.5 7\n3/21/2024 2:00 PM 2.5 7\n";
    assert_eq!(measured("column = 3", halves).unwrap().values, [1.5, 2.5]);
}

#[test]
fn what_is_likely_is_read_with_a_warning() {
    let site = "column = 'h', where = { site = 'MW1' }";
    for (keys, text, values, doubt) in [
        ("column = 'h'", "h\n3.1\n-7999\n3.3\n", &[3.1, 3.3][..], "line 3 has -7999"),
        ("column = 'h', missing = -7999", "h\n3.1\n-7999\n3.3\n", &[3.1, 3.3], ""),
        ("column = 'h', missing = []", "h\n3.1\n-7999\n", &[3.1, -7999.0], ""),
        (site, "site,h\nMW1,1\n,2\nMW2,5\n,6\n", &[1.0, 2.0], "line 3 \",2\" has an empty cell"),
        (site, "site,h\nMW1,1\nmw1,2\nMW1,3\nMW2,5\n", &[1.0, 2.0, 3.0], "letter case"),
        (site, "site,h\nMW1,1\nMW-1,2\n", &[1.0], "is left out, though it has nearly"),
        (
            site,
            "site,h\nMW1,1\n,2\nMW1,4\n",
            &[1.0, 4.0],
            "is left out, since it has an empty cell",
        ),
        (
            "column = 'h', at = { column = 't', output = 't', start = 2024-03-21, unit = 'h' }",
            "t,h\n2024-03-21 09:00+02:00,1\n",
            &[1.0],
            "has a time zone and `start` has none",
        ),
    ] {
        let (found, doubts) = with_doubts(keys, text).unwrap();
        assert!(
            found.values == values
                && doubts.contains(doubt)
                && doubt.is_empty() == doubts.is_empty(),
            "{text}: {found:?} {doubts}"
        );
    }
}

#[test]
fn compact_timestamps_are_interpolated_as_times() {
    let found = measured(TIMED, "time,flow\n201506142330,0\n201506150030,0\n").unwrap();
    let at = [201_506_142_300.0, 201_506_150_000.0, 201_506_150_100.0];
    assert_eq!(compared(&found, TIMED, &[0.0, 10.0, 20.0], &at).unwrap(), [5.0, 15.0]);
}

#[test]
fn values_in_the_study_may_have_gaps_and_dates() {
    let text = "variables.x = { min = 0, max = 1 }\nobjective.server = 'sim'\nstop.evaluations = 9\n[observations]\n\
                y = { value = [1, nan, 3], sigma = [1, nan, 2], at = { output = 't', value = [2024-03-02, 2024-03-03, '4 March 2024'], start = 2024-03-01, unit = 'd' } }";
    let (found, _) =
        read(&Study::parse(Source::new("study.toml", text)).unwrap(), "".as_ref()).unwrap();
    assert_eq!(
        [&found[0].values, &found[0].sigmas, &found[0].positions],
        [&[1.0, 3.0], &[1.0, 2.0], &[1.0, 3.0]]
    );
}

#[test]
fn a_doubtful_file_is_refused_with_its_line() {
    for (text, expected) in [
        ("time,flow\n01/02/2024,1\n01/03/2024,2\n", "line 2, \"01/02/2024\" is ambiguous"),
        ("time,flow\n1,>0.01\n2,3\n", "line 2, \">0.01\" is not"),
        ("time,flow\n1,2\n,3\n", "position in line 3, the cell is empty"),
        ("time,flow\n2024-02-28,2\n2024-02-30,3\n", "line 3, \"2024-02-30\" is no date"),
        ("time,flow\n1,2,5\n", "more cells than it has names"),
        ("time,flows\n1,2\n", "did you mean \"flows\""),
        ("time,flow,note\n1,2,\"bad\n2,3,\n3,4,5\"\n", "takes further rows into one cell"),
        ("time x flow\n1 5 2\n2 9\n", "line 3 \"2 9\" has fewer cells"),
        (
            "time,clock,flow\n2024-03-21,14:30,1\n2024-03-21,1530,2\n",
            "line 3, \"2024-03-21\" has no time",
        ),
        ("time,flow\n1,2\nSite B\ntime,flow\n2,3\n", "line 3 \"Site B\" may begin another table"),
        ("time,flow\n1,NA\n", "no measured value"),
    ] {
        let error = measured(TIMED, text).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_series_is_interpolated_within_its_span() {
    let keys = "column = 2, at = { column = 1, output = 't', start = 2024-03-21, unit = 'h' }";
    let found =
        measured(keys, "2024-03-21 03:00,0\n2024-03-21 00:30,0\n2024-03-21 02:00,0\n").unwrap();
    let at = |times: &[f64]| {
        let series = Value::from(Vec::from_iter(times.iter().map(|time| time * time)));
        compared(&found, keys, series.numbers(), times)
    };
    assert_eq!(at(&[0.0, 1.0, 3.0]).unwrap(), [0.5, 5.0, 9.0]);
    assert_eq!(at(&[3.0, 1.0, 0.0]).unwrap(), [0.5, 5.0, 9.0]);
    let error = at(&[0.0, 2.5]).unwrap_err();
    assert!(
        error.contains("at 2024-03-21 03:00 lies outside") && error.contains("02:30"),
        "{error}"
    );
    assert!(at(&[0.0, 2.0, 1.0, 3.0]).unwrap_err().contains("not in order"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn no_file_causes_a_panic(rows in "([0-9a-cT:/.,;\"é年 \t#-]{0,24}\n){0,6}") {
        for keys in [TIMED, "column = 2, at = { column = [1, 3], output = 't' }"] {
            if let Ok(found) = measured(keys, format!("time,flow\n{rows}")) {
                prop_assert!(found.positions.is_sorted() && found.positions.len() == found.values.len());
            }
        }
    }
}
