"""One run, saved as each tool saves it. Every writer gives the bytes and the options to read them.

A run has evenly spaced times from 0, and a row of T_in (K) and m_flow (kg/s) for each.
"""

import datetime
import io
import struct
from itertools import pairwise

import numpy as np
import openpyxl

START = datetime.datetime(2023, 12, 31, 22)  # so that runs cross midnight and the new year


def stamp(seconds):
    return START + datetime.timedelta(seconds=seconds)


def lines(rows, delimiter, end="\r\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in rows)


def plain(rows):
    return lines([["time", "T_in", "m_flow"], *rows], ",").encode(), {}


def german(rows):
    cells = [
        [f"{stamp(t):%d.%m.%Y %H:%M:%S}", *(repr(x).replace(".", ",") for x in (k - 273.15, flow))]
        for t, k, flow in rows
    ]
    table = [["! Prüfstand"], ["Zeit", "T_in [°C]", "m_flow"], *cells, [], ["Mittelwert", 1, 2]]
    return lines(table, ";").encode("cp1252"), {"day_first": True}


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["time", "T_in", "m_flow"], *rows]:
        book.active.append(row)
    book.save(file)
    return file.getvalue(), {}


def modelica_table(rows):
    text = f"#1\ndouble inlet({len(rows)},3)\n" + lines(rows, " ", "\n")
    return text.encode(), {"columns": "time,T_in,m_flow"}


def mat_matrix(name, matrix):
    """Level 4: type, rows, columns, 0 for real, the name's length; then by columns."""
    kind = {"float64": 0, "float32": 10, "int32": 20, "uint8": 51}[matrix.dtype.name]
    header = struct.pack("<5i", kind, *matrix.shape, 0, len(name) + 1)
    return header + name.encode() + b"\0" + matrix.tobytes("F")


def mat_text(*texts):
    return np.array([list(text.encode().ljust(40, b"\0")) for text in texts], np.uint8)


def modelica_result(rows, layout="binTrans"):
    matrices = {
        "name": mat_text("time", "pipe.T[1]", "pipe.T[2]", "pump.port_b.m_flow", "room.T"),
        "description": mat_text("Time [s]", "", "Fluid in °C [K|degC]", "Flow [kg/s]", "[K]"),
        "dataInfo": np.array([[0, 1], [2, 1], [2, 2], [2, -3], [1, 2]], np.int32),
        "data_1": np.array([[0, 290.0], [rows[-1][0], 290.0]]),
        "data_2": np.array(rows, float) * [1, 1, -1],
    }
    data = mat_matrix("Aclass", mat_text("Atrajectory", "1.1", "", layout))
    for name, matrix in matrices.items():
        data += mat_matrix(name, matrix.T if layout == "binTrans" else matrix)
    return data, {"columns": "T_in=pipe.T[2],m_flow=pump.port_b.m_flow,T_air=room.T"}


def modelica_result_by_rows(rows):
    return modelica_result(rows, "binNormal")


def interval_ends(rows):
    return [(end[0], *start[1:]) for start, end in pairwise(rows)]


def energyplus(rows):
    titles = ["Date/Time", "IN:Temperature [C](TimeStep)", "IN:Flow [kg/s](TimeStep)", "E [J](Day)"]
    table = [titles]
    for seconds, kelvin, flow in interval_ends(rows):
        clock = f"{stamp(seconds):%H:%M:%S}".replace("00:00:00", "24:00:00")
        table.append([f" {stamp(seconds - 1):%m/%d}  {clock}", kelvin - 273.15, f"{flow:.15E}"])
    return lines(table, ",").encode(), {"columns": "T_in=IN:Temperature,m_flow=IN:Flow"}


def trnsys(rows, delimiter="\t", units=()):
    numbers = [(t / 3600, kelvin - 273.15, 3600 * flow) for t, kelvin, flow in interval_ends(rows)]
    table = [[f" {text:24}" for text in row] for row in [("TIME", "T_in", "m_flow"), *units]]
    table += [[f"  {value:+.16E}" for value in row] for row in [(0, 20, 0), *numbers]]
    return lines(table, delimiter, delimiter + "\r\n").encode(), {}


def trnsys_with_spaces(rows):
    return trnsys(rows, " ", [("", "C", "kg/hr")])


def labview(rows, x_columns="One", per_segment=100, mark="."):
    table = [["LabVIEW Measurement", ""], ["Separator", "Tab"], ["X_Columns", x_columns]]
    table += [["***End_of_Header***"], ["***Start_Special***"], [1, 2], ["***End_Special***"]]
    own_x = ["X_Value"] * (x_columns == "Multi")
    for first in range(0, len(rows), per_segment):
        start = rows[first][0]
        table += [[""], ["Channels", 2], ["Date", f"{stamp(start):%Y/%m/%d}"]]
        table += [["Time", f"{stamp(start):%H:%M:%S}.25"], ["X0", 0.0], ["Delta_X", rows[1][0]]]
        table += [["Y_Unit_Label", "Deg C", *[""] * len(own_x), "g/s"], ["***End_of_Header***"]]
        table.append(["X_Value", "T_in", *own_x, "m_flow", "Comment"])
        for seconds, kelvin, flow in rows[first : first + per_segment]:
            x = "" if x_columns == "No" else f"{seconds - start:f}"
            table.append([x, f"{kelvin - 273.15:f}", *[x] * len(own_x), f"{1e3 * flow:f}"])
    return lines(table, "\t").replace(".", mark).encode(), {}


def labview_segments(rows):
    return labview(rows, "No", per_segment=2, mark=",")


def labview_own_times(rows):
    return labview(rows, "Multi", per_segment=3)


def benchlink(rows):
    table = [["Name:", "Test"], ["Total Channels:", 2], ["Scan", "Time", "101 (C)", "102 (kg/s)"]]
    for scan, (seconds, kelvin, flow) in enumerate(rows, 1):
        table.append([scan, f"{stamp(seconds):%m/%d/%Y %H:%M:%S}:250", kelvin - 273.15, flow])
    return lines(table, ",").encode("utf-16"), {"columns": "T_in=101,m_flow=102"}


def hobo(rows):
    titles = ["#", "Date Time, GMT-05:00", "Temp, °F (LGR S/N: 1)", "Flow, kg/min (LGR S/N: 1)"]
    table = [['"Plot Title: test"'], [f'"{title}"' for title in [*titles, "Stopped"]]]
    for seconds, kelvin, flow in rows:
        table.append(
            [1, f"{stamp(seconds):%m/%d/%y %I:%M:%S %p}", 1.8 * kelvin - 459.67, 60 * flow]
        )
        table.append([2, f"{stamp(seconds + 7):%m/%d/%y %I:%M:%S %p}", "", "", "Logged"])
    return lines(table, ",").encode("utf-8-sig"), {
        "columns": f"T_in={titles[2]},m_flow={titles[3]}"
    }


WRITERS = [
    *(plain, german, workbook, modelica_table, modelica_result, modelica_result_by_rows),
    *(energyplus, trnsys, trnsys_with_spaces, labview, labview_segments, labview_own_times),
    *(benchlink, hobo),
]
