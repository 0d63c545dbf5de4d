"""The recording of `files`, in the kinds of tables that loggers write."""

from dataclasses import dataclass, field

from tests.support.data import CHANNELS
from tests.support.files import SIGNAL

UNNAMED = ["#1", "#2", "#3"]


@dataclass
class Log:
    header: str
    row: str
    """Its three values are {0}, {1} and {2}; {n} is its number, which is also its time in milliseconds."""
    names: list = field(default_factory=lambda: CHANNELS)
    rate: float | None = 1000
    unit: str | None = None
    says: str = ""
    """What a warning must mention."""

    @property
    def text(self):
        return self.header + "".join(
            self.row.format(*values.round(9), **_fields(n)) for n, values in enumerate(SIGNAL.T)
        )


def _fields(n):
    micros = 900_000 + 1000 * n
    return {
        "n": n,
        "s": n / 1000,
        "skipping": 100 + 3 * n // 2,
        "wrapping": n % 16,
        "frame": 1 + n // 10,
        "sub": n % 10,
        "second": 30 + micros // 10**6,
        "micros": micros % 10**6,
        "jittering": 5000 + 20 * n + (0, 3, 1, 0)[n % 4],
        "packet": 1.7e9 + n // 8 * 0.008 + n % 8 * 1e-5,
        "pace": f"{20 + n * 7 % 5}:{n * 13 % 60:02d}",
        "setting": ["Record Length,256", "Source,CH1", "Probe Atten,10"][n] if n < 3 else ",",
    }


_VALUES = "{0},{1},{2}\n"
_NAMES = "left,right,floor\n"
LOGS = {
    "a counter that skips": Log(f"Packet number,{_NAMES}", "{skipping}," + _VALUES, rate=None, says="Packet number"),
    "a counter that wraps": Log(f"# Output rate: 1000Hz\nnSeq,{_NAMES}", "{wrapping}," + _VALUES),
    "a counter without a name": Log("", "{0},{1},{2},{wrapping}\n", UNNAMED, None, says="column_roles"),
    "frames under a lone rate": Log(
        "Devices\n1000\n,,Plate,,\nFrame,Sub Frame,1,2,floor\n,,V,V,V\n",
        "{frame},{sub}," + _VALUES,
        ["1", "2", "floor"],
        unit="V",
        says="stands alone",
    ),
    "a clock in unnamed parts": Log("", "9,15,{second},{micros}," + _VALUES, UNNAMED),
    "a clock in named parts": Log(
        f"Year,Month,Day,Hour,Min,Sec,us,{_NAMES}", "2024,3,5,9,15,{second},{micros}," + _VALUES
    ),
    "a time of day and its fraction": Log(f"Time,Microseconds,{_NAMES}", "09:15:{second},{micros}," + _VALUES),
    "milliseconds without zeros": Log(f"Chip Time(),{_NAMES}", "2024-3-5 9:0:0:{n}," + _VALUES),
    "a jittering clock without a name": Log("", "{jittering}," + _VALUES, UNNAMED, 50, says="column 1"),
    "a counter and a clock without names": Log("", "{n},{jittering}," + _VALUES, UNNAMED, 50, says="column 2"),
    "stamps in packets": Log(f"time,{_NAMES}", "{packet:.6f}," + _VALUES, says="packets"),
    "a row of units": Log(f"Stamp,{_NAMES}ms,m/(s^2),m/(s^2),m/(s^2)\n", "{n}," + _VALUES, unit="m/(s^2)"),
    "units, then processing": Log(
        f'"TOA5","site"\nTIMESTAMP,RECORD,{_NAMES}TS,RN,mV,mV,mV\n,,Smp,Smp,Avg\n',
        '"2024-03-05 09:00:00.{n:03d}",{n},' + _VALUES,
        unit="mV",
    ),
    "an increment beside the names": Log(
        "X,left,right,floor,Start,Increment,\nSequence,Volt,Volt,Volt,-6e-03,1.0e-03,\n",
        "{n},{0},{1},{2},\n",
        unit="Volt",
    ),
    "settings above repeated names": Log(
        '"Points =",256\nChannel,A,B,C\n"Probe =",10,1,1\n"Offset =",0.5,-1,0\n'
        '"Range =",1,2,1\nTime (s),U (V),U (V),U (V)\n',
        "{s}," + _VALUES,
        ["A.U", "B.U", "C.U"],
        unit="V",
    ),
    "settings beside the table": Log("", "{setting},,{s}," + _VALUES, UNNAMED),
    "names under a key": Log(
        "Interval=,0.001 s\nChannelTitle=,left,right,floor\nRange=,10.000 V,10.000 V,2.000 V\n"
        "UnitName=,V,V,V\nTopValue=,*,148.5,*\nBottomValue=,*,-163.5,*\n",
        "{s}," + _VALUES,
        unit="V",
    ),
    "a row that counts the samples": Log(f"3 channels\nms,{_NAMES},256,256,256,\n", "{n}," + _VALUES),
    "a row of rates": Log("left,right,floor,spare\n1000 Hz,1000 Hz,1000 Hz,-1 Hz\n", "{0},{1},{2},\n"),
    "a pace beside the time": Log(f"Time,Pace,{_NAMES}", "09:00:00.{n:03d},{pace}," + _VALUES, says="Pace"),
    "pairs under headings": Log("", "Acc X: {0}, Y: {1}\nGyro X: {2}C\n", ["Acc.X", "Acc.Y", "Gyro.X"], None),
    "names in JSON": Log(
        '# {"dev": {"column": ["nSeq", "left", "right", "floor"], "sampling rate": 1000}}\n',
        "{wrapping}\t{0}\t{1}\t{2}\t\n",
    ),
    "names in a comment": Log(f";Title, logger\n;Headers, time,{_NAMES}", "{s}," + _VALUES),
    "repeated names": Log("EMG,EMG,EMG,Not Used\n", "{0},{1},{2},0\n", ["EMG", "EMG#2", "EMG#3"], None, says="EMG#2"),
    "NULs in the header": Log("Notes," + "\0" * 900 + "\nMeasurement Frequency,1000.0 Hz\n", _VALUES, UNNAMED),
    "a frequency in a title": Log(f"-- Logged at 1000 Hz, low-pass 40 Hz --\n{_NAMES}", _VALUES, says="only frequency"),
    "a start time and a rate": Log("1495437325.0," * 2 + "1495437325.0\n1000.0,1000.0,1000.0\n", _VALUES, UNNAMED),
    "a stamp and an arrow": Log("", "09:00:00.{n:03d} -> " + _VALUES, UNNAMED),
    "a stamp in quotes": Log("", '"09:00:00.{n:03d} -> {0}","{1}","{2}"\n', UNNAMED),
    "the parts of a clock in any order": Log("us,left,right,floor,Sec,Min\n", "{micros},{0},{1},{2},{second},15\n"),
    "a stamp in brackets": Log(_NAMES, "[09:00:00.{n:03d}] " + _VALUES),
    "a stamp and a space": Log(f"09:00:00.000 {_NAMES}", "09:00:00.{n:03d} " + _VALUES),
    "pairs": Log("IMU ready\n", "left:{0},right:{1},floor:{2}\n", rate=None),
    "pairs after a stamp": Log("", "09:00:00.{n:03d} -> left = {0} right = {1} floor = {2}\n"),
    "a pair on each line": Log("", ">left:{0}\n>right:{1}\n>floor:{2}\n", rate=None),
    "lines of JSON": Log("", '{{"time_ms": {n}, "left": {0}, "right": {1}, "floor": {2}}}\n'),
    "semicolons after tabs": Log("", "{0}\t{1}\t{2};\n", UNNAMED, None),
}
