"""Writes one workbook, with the library that its file's ending asks for."""

import datetime
import sys

DAY = datetime.date(2024, 3, 21)
SHEETS = {
    "Notes": [["Levels, read by hand"]],
    "Heads": [
        [],
        [None, "Wells in March"],
        [None, "site", "day", "time", "h"],
        [None, None, None, None, "m"],
        [None, "A", DAY, datetime.time(1, 7, 30), 1.125],
        [None, "A", DAY, datetime.time(6, 0), "6,0"],
        [None, "A", DAY, datetime.time(12, 0), None],
        [None, "A", DAY, datetime.time(18, 30), 18.5],
        [None, "B", DAY, datetime.time(1, 0), 77],
    ],
    "Old heads": [["site", "day", "time", "h"], ["A", DAY, datetime.time(1, 0), 9]],
    "Runs": [["x", "z"], [0.5, 3], [0.125, 1.25]],
}


def xlsx(path):
    import openpyxl

    book = openpyxl.Workbook()
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["Heads"].merge_cells("B5:B8")
    book.save(path)


def xls(path):
    import xlwt

    formats = {datetime.date: "DD.MM.YYYY", datetime.time: "h:mm:ss"}
    book = xlwt.Workbook()
    for name, rows in SHEETS.items():
        sheet = book.add_sheet(name)
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                style = xlwt.easyxf(num_format_str=formats.get(type(value), "General"))
                sheet.write(line, column, value, style)
    book.save(path)


def ods(path):
    from odf import opendocument, table, text

    def cell(value):
        if isinstance(value, datetime.date):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, datetime.time):
            return table.TableCell(valuetype="time", timevalue=value.strftime("PT%HH%MM%SS"))
        if isinstance(value, str):
            made = table.TableCell(valuetype="string")
            made.addElement(text.P(text=value))
            return made
        if value is None:
            return table.TableCell()
        return table.TableCell(valuetype="float", value=value, formula=f"of:=2*{value / 2}")

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in SHEETS.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for value in row or [None]:
                line.addElement(cell(value))
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.save(path)


{"xlsx": xlsx, "xls": xls, "ods": ods}[sys.argv[1].rpartition(".")[2]](sys.argv[1])
