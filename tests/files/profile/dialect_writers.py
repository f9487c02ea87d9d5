"""One run, saved as each tool saves it. Every writer gives the bytes and the options to read them.

A run has evenly spaced times from 0, and a row of T_in (K) and m_flow (kg/s) for each.
"""

import datetime
import io
import struct
from itertools import pairwise

import numpy as np
import openpyxl
import scipy.io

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


def mat_table(rows, **how):
    file = io.BytesIO()
    scipy.io.savemat(file, {"inlet": np.array(rows, float), "gain": 2.0}, **how)
    return file.getvalue(), {"columns": "time,T_in,m_flow"}


def mat_table_4(rows):
    return mat_table(rows, format="4")


def mat_table_7(rows):
    return mat_table(rows, do_compression=True)


def trnsys_in_decimals(rows):
    numbers = [(t / 3600, kelvin - 273.15, 3600 * flow) for t, kelvin, flow in interval_ends(rows)]
    table = [("TIME", "T_in", "m_flow"), ("[HR]", "[C]", "[kg/hr]"), (0, 20, 0), *numbers]
    return lines([[f"{cell:>24}" for cell in row] for row in table], " ").encode(), {}


def printegrator(rows, delimiter="\t"):
    """The flow is integrated over each period, and the temperature is not."""
    hours = rows[1][0] / 3600
    numbers = [(t / 3600, k - 273.15, 3600 * flow * hours) for t, k, flow in interval_ends(rows)]
    labels = [" ", *["Label not available"] * 3]
    table = [labels, ["Period", "TIME", "T_in", "m_flow"]]
    table += [[f"{n:+8}", *(f"{x:+.16E}" for x in row)] for n, row in enumerate(numbers, 1)]
    for kind in ("Instantaneous", "Integrated"):
        for end in ("Maximum", "Minimum"):
            table += [[" "], ["", f"{end} {kind} Values"], labels]
            table += [[f"{end} Value", hours, 1.5, 1.5], [f"Time of {end}", hours, hours, hours]]
    table += [[" "], ["", "Sum (note: sums are set to zero for inputs that were not integrated.)"]]
    table += [labels, ["Total", 0.0, 0.0, sum(abs(row[2]) for row in numbers)]]
    return lines(table, delimiter).encode(), {}


def printegrator_with_spaces(rows):
    return printegrator(rows, " ")


def toa5(rows, processing=("Smp", "Avg")):
    table = [["TOA5", 1, "CR1000", 7, "Std.1", "CPU:a.CR1", 7, "Fast"]]
    table += [["TIMESTAMP", "RECORD", "T(2)", "F"], ["TS", "RN", "Deg C", "kg/s"]]
    table.append(["", "", *processing])
    for number, (seconds, kelvin, _) in enumerate(rows):
        clock = f"{stamp(seconds):%H:%M:%S}".replace("00:00:00", "24:00:00")
        mean_flow = rows[max(number - 1, 0)][2]
        table.append(
            [f'"{stamp(seconds - 1):%Y-%m-%d} {clock}"', number, kelvin - 273.15, mean_flow]
        )
    return lines(table, ",").encode(), {"columns": "T_in=T(2),m_flow=F"}


def home_assistant(rows):
    """A state has a row only where it changes. A thermostat's attributes have columns."""
    table = [["entity_id", "state", "last_changed", "current_temperature", "hvac_action"]]
    for seconds, kelvin, _ in rows:
        table.append(["climate.tank", "heat", f"{stamp(seconds).isoformat()}.000Z", kelvin, "idle"])
    for (*_, before), (seconds, _, flow) in pairwise([[None], *rows]):
        if flow != before:
            table.append(["sensor.flow", flow, f"{stamp(seconds).isoformat()}.000Z"])
    table.append(["switch.pump", "on", f"{START.isoformat()}.000Z"])
    columns = "T_in=climate.tank/current_temperature[K],m_flow=sensor.flow"
    return lines(table, ",").encode(), {"columns": columns}


def influx(rows):
    """Blocks with different columns, in which only a tag or the query's name differs."""
    table = []
    for result, floor, column in [("mean", 1, 1), ("mean", 2, 2), ("max", 1, 2), ("mean", 0, 2)]:
        titles = ["_value", "_field", "floor"] if floor else ["_field", "pump", "_value"]
        table += [["#datatype", "string", "long"], ["#default", result, ""]]
        table.append(["", "result", "table", "_start", "_time", *titles])
        for row in rows:
            cells = [row[column], "temp", floor] if floor else ["flow", "north", row[column]]
            times = [f"{stamp(seconds).isoformat()}.000000001Z" for seconds in (0, row[0])]
            table.append(["", "", floor, *times, *cells])
        table.append([])
    return lines(table, ",").encode(), {"columns": "T_in=mean/temp/1,m_flow=flow/north"}


def trend_log(rows):
    """Of a building automation system, with the newest row first."""
    table = [["Trend report"], ["Status", "Value", "Date", "Time", "Unit", "Point Name"]]
    for seconds, kelvin, flow in reversed(rows):
        when = f"{stamp(seconds):%d.%m.%Y %H:%M:%S}".split()
        table.append(["OK", f"{kelvin - 273.15:f}".replace(".", ","), *when, "°C", "Supply Max"])
        table.append(["OK", str(3600 * flow).replace(".", ","), *when, "kg/h", "Flow Total"])
        table.append(["Fault", "off", *when, "", "Pump"])
    options = {"columns": "T_in=Supply Max,m_flow=Flow Total", "decimal": ","}
    return lines(table, ";").encode("cp1252"), options


WRITERS = [
    *(plain, german, workbook, modelica_table, modelica_result, modelica_result_by_rows),
    *(energyplus, trnsys, trnsys_with_spaces, labview, labview_segments, labview_own_times),
    *(benchlink, hobo, mat_table_4, mat_table_7, trnsys_in_decimals, toa5),
    *(printegrator, printegrator_with_spaces, home_assistant, influx, trend_log),
]
