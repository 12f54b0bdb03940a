"""A small hub, and ways to save its files again."""

import re

SUBMISSION = """\
reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value
2025-01-11,hôp,-1,2025-01-04,06,quantile,0.25,8
2025-01-11,hôp,-1,2025-01-04,06,quantile,0.75,12
2025-01-11,hôp,0,2025-01-11,US,quantile,0.25,1000.5
2025-01-11,hôp,0,2025-01-11,US,quantile,0.75,1200.5
2025-01-11,peak week,NA,NA,06,pmf,2025-02-01,0.5
"""
TARGET = """\
date,location,location_name,value
2024-12-21,06,Califórnia,4
2024-12-28,06,Califórnia,6
2025-01-04,06,Califórnia,10
2024-12-21,US,US,900.5
2024-12-28,US,US,1000.5
2025-01-04,US,US,5000
2025-01-11,US,US,1300.5
"""
# WIS is twice the mean pinball loss: 0.25 * 2 + 0.25 * 2 for 06, and 0.25 * 300 + 0.75 * 100 for US.
WIS = [("06", "team-model", 1, 1.0), ("US", "team-model", 1, 150.0)]
NAME = "2025-01-11-team-model.csv"


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def dates_as(spell):
    return lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)", lambda found: spell(*map(int, found.groups())), text)


def decimal_commas(text):
    return text.replace(",", ";").replace(".", ",")


def header_as(change):
    return lambda text: change(text.split("\n")[0]) + text[text.index("\n") :]


month_first = dates_as(lambda y, m, d: f"{m}/{d}/{y}")
day_first = dates_as(lambda y, m, d: f"{d:02}.{m:02}.{y}")

SAVED_AGAIN = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "one Windows-1252 byte": lambda text: text.encode().replace("ô".encode(), b"\xf4", 1),
    "decomposed accents": lambda text: text.replace("ô", "o\u0302", 1),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": decimal_commas,
    "thousands": lambda text: re.sub(r",(\d)(\d{3}(\.5)?)\n", r',"\1,\2"\n', text),
    "thousands with decimal commas": lambda text: re.sub(r";(\d)(\d{3}(,5)?)\n", r";\1.\2\n", decimal_commas(text)),
    "upper-case header": header_as(str.upper),
    "header with spaces": header_as(lambda header: header.replace("_", " ").title()),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "title": lambda text: "Flu, by location; week 2\n\n" + text,
    "header repeated": lambda text: text + text.split("\n")[0],
    "padding": lambda text: text.replace(",", " , "),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "month first": month_first,
    "day first": day_first,
    "two-digit years": dates_as(lambda y, m, d: f"{m}/{d}/{y - 2000}"),
    "month names": dates_as(lambda y, m, d: f"{d}-{ {1: 'Jan', 2: 'Feb', 12: 'Dec'}[m] }-{y - 2000}"),
    "midnight": dates_as(lambda y, m, d: f"{y}/{m}/{d} 0:00"),
    # A spreadsheet shows 1 January 2025 as 45658.
    "day counts": dates_as(lambda y, m, d: str(45657 + {1: 0, 2: 31, 12: -31}[m] + d)),
    "no leading zero": lambda text: text.replace(",06,", ",6,"),
    "zero kept by a formula": lambda text: text.replace(",06,", ',="06",'),
    "all at once": lambda text: (
        ("Grippe;;\n" + day_first(decimal_commas(text)).replace(";06;", ";6;")).replace("\n", "\r\n").encode("cp1252")
    ),
}
