import json

import pytest

from hil.cli.main import main
from hil.errors import InputError
from hil.setup.check import check_file
from hil.setup.parameter_file import format_parameter_file, read_parameter_file

READY = {
    **{f"SERVO{n}_FUNCTION": 32 + n if n <= 8 else 0 for n in range(1, 17)},
    **{f"MOT_{n}_DIRECTION": -1 if n <= 2 else 1 for n in range(1, 9)},
    **{"MOT_PWM_MIN": 1100, "MOT_PWM_MAX": 1900, "FRAME_CONFIG": 2, "SCR_ENABLE": 1},
    **{"FS_GCS_ENABLE": 2, "FS_PILOT_INPUT": 2, "FS_LEAK_ENABLE": 1, "FS_EKF_THRESH": 0.8},
    **{"EK3_SRC1_POSXY": 6, "EK3_SRC1_VELXY": 6, "VISO_TYPE": 1},
    **{"SYSID_THISMAV": 1, "SYSID_MYGCS": 255},
}
CHANNEL_READERS = (
    *("MNT_RC_IN_ROLL", "MNT_RC_IN_TILT", "MNT_RC_IN_PAN", "FLTMODE_CH", "OSD_CHAN"),
    *("RCMAP_ROLL", "RCMAP_PITCH", "RCMAP_THROTTLE", "RCMAP_YAW", "RCMAP_FORWARD"),
    *("RCMAP_LATERAL", "RSSI_CHANNEL"),
)


def rows(form, values=READY):
    return "".join(form.format(name, value) + "\n" for name, value in values.items())


DIALECTS = {
    "QGroundControl": "# Vehicle-Id Component-Id Name Value Type\n"
    + rows("1\t1\t{}\t{:.18f}\t9")
    + "1\t100\tFRAME_CONFIG\t7\t9\n",
    "Mission Planner": "#NOTE: 21/12/2026 Bodø\n" + rows("{},{}"),
    "MAVProxy": rows("{:<16} {:f}"),
    "BlueOS": "# Vehicle: Submarine\n\n# Parameters\n" + rows("{:<16} {}"),
    "BlueOS with colons": rows("{}: {},"),
    "JSON": json.dumps(READY),
    "JSON in lines": json.dumps(READY, indent=2),
    "with remarks": rows("{} = {} // as set"),
    "spreadsheet": "sep=;\n" + rows('"{}";"{}";;').replace("-", "−") + ";;;\n",
    "QGroundControl through a spreadsheet": rows("1.0,1.0,{},{:.1f},9.0"),
}
AS_SAVED = {
    "clean": str.encode,
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").replace("−", "-").encode("cp1252"),
    "lower case": lambda text: text.lower().encode(),
}


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "vehicle.params"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


@pytest.fixture
def flaws(saved):
    def flaws(changes, path="gate", version="4.5.3"):
        values = {name: value for name, value in (READY | changes).items() if value is not None}
        values |= {f"OTHER_{n}": 0 for n in range(600)}  # As in a whole dump.
        findings = check_file(saved(f"# Version: {version}\n" + rows("{} {}", values)), path)
        return [finding for finding in findings if finding.level in ("warning", "problem")]

    return flaws


@pytest.mark.parametrize("form", AS_SAVED)
@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_values(saved, dialect, form):
    assert read_parameter_file(saved(AS_SAVED[form](DIALECTS[dialect]))).values == READY


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A 1\nFS_EKF_THRESH,0,8", "line 2: FS_EKF_THRESH has a comma in its number: write 0.8"),
        ("FS_PRESS_MAX 105,000", "write 105.000 or 105000"),
        ("FS_EKF_THRESH: 0,8,", "write 0.8"),
        ("1\t1\tFS_EKF_THRESH\t0,8\t9", "write 0.8"),
        ("SCR_ENABLE nan", "SCR_ENABLE is nan"),
        ("SCR_ENABLE 1e999", "SCR_ENABLE is inf"),
        ('{"SCR_ENABLE": NaN}', "SCR_ENABLE is nan"),
        ("SCR_ENABLE on", "line 1: SCR_ENABLE needs one plain number"),
        ("1\t1\tSCR_ENABLE\t\t2", "line 1: SCR_ENABLE needs one plain number"),
        ("SCR_ENABLE", "line 1: SCR_ENABLE needs one plain number"),
        ("Dive report", "line 1: expected"),
        ("# nothing\n", "no parameters"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(saved, text, words):
    with pytest.raises(InputError, match=r"vehicle\.params") as caught:
        check_file(saved(text), "gate")
    assert words in str(caught.value)


def test_a_backup_reads_back_exactly(saved):
    values = {"A": (0.30000001192092896, 9), "B": (2147483520.0, 6), "C": (-1.0, 2)}
    backup = read_parameter_file(saved(format_parameter_file(1, (4, 5, 3), values)))
    assert backup.firmware == (4, 5, 3)
    assert backup.values == {"A": pytest.approx(0.30000001192, rel=1e-9), "B": 2147483520, "C": -1}


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        ({}, "gate"),
        ({"FRAME_CONFIG": 1, "SERVO7_FUNCTION": 0, "SERVO28_FUNCTION": 7}, "gate"),
        ({"SERVO29_FUNCTION": -1, "SERVO30_FUNCTION": 107, "SERVO9_FUNCTION": 94}, "gate"),
        ({"SERVO1_FUNCTION": 0, "SERVO11_FUNCTION": 33}, "gate"),
        ({"RC13_OPTION": 31, "SERVO9_FUNCTION": 63}, "gate"),
        ({"SCR_ENABLE": None, "SERVO9_FUNCTION": 106}, "passthrough"),
        ({"MNT_RC_IN_TILT": 8, "SERVO12_FUNCTION": 1, "BRD_TYPE": 2}, "passthrough"),
        ({"MNT_RC_IN_TILT": 13, "BRD_TYPE": 24}, "gate"),
        ({"BRD_TYPE": 3, "SCR_HEAP_SIZE": 204800}, "gate"),
    ],
)
def test_a_sound_vehicle_has_no_flaw(flaws, changes, path):
    assert flaws(changes, path) == []


@pytest.mark.parametrize(
    ("changes", "path", "level", "fix"),
    [
        ({"FRAME_CONFIG": 0}, "gate", "problem", "FRAME_CONFIG to 2"),
        ({"FRAME_CONFIG": 3}, "passthrough", "problem", "to 1 on a standard"),
        ({"FRAME_CONFIG": 1, "SERVO6_FUNCTION": 0}, "gate", "problem", "SERVO6_FUNCTION to 38"),
        ({"SERVO9_FUNCTION": 39}, "gate", "problem", "no thruster to 0"),
        ({"MOT_7_DIRECTION": 0}, "gate", "problem", "MOT_7_DIRECTION to 1 or -1"),
        ({"SERVO5_FUNCTION": 102, "SERVO25_FUNCTION": 37}, "gate", "problem", "Reboot"),
        ({"SERVO24_FUNCTION": 7}, "gate", "warning", "SERVO24_FUNCTION to 0"),
        ({"SERVO28_FUNCTION": 7}, "gate", "warning", "SERVO28_FUNCTION to 0"),
        ({"SERVO9_FUNCTION": 103}, "gate", "warning", "94 to 100"),
        ({"SERVO3_FUNCTION": 0}, "gate", "problem", "SERVO3_FUNCTION to 35"),
        ({"SERVO8_FUNCTION": 0}, "gate", "problem", "SERVO8_FUNCTION to 40"),
        ({"SERVO9_FUNCTION": 34}, "gate", "problem", "no thruster to 0"),
        ({"SERVO2_FUNCTION": 64}, "gate", "problem", "repair, or set SERVO2_FUNCTION to 34"),
        ({"SERVO2_FUNCTION": 64}, "passthrough", "problem", "rov-ftc repair"),
        ({"SERVO1_FUNCTION": 106, "SERVO29_FUNCTION": 33}, "gate", "problem", "Reboot"),
        ({"MOT_4_DIRECTION": 0}, "gate", "problem", "MOT_4_DIRECTION to 1 or -1"),
        ({"MOT_PWM_MAX": 1400}, "gate", "problem", "MOT_PWM_MAX 1900"),
        ({"SCR_ENABLE": 0}, "gate", "problem", "sets SCR_ENABLE to 1"),
        ({"SCR_ENABLE": None}, "gate", "problem", "passthrough"),
        ({"SCR_HEAP_SIZE": 44032}, "gate", "problem", "SCR_HEAP_SIZE to 150000"),
        ({"SCR_DIR_DISABLE": 3}, "gate", "problem", "SCR_DIR_DISABLE to 1"),
        ({"SCR_LD_CHECKSUM": 1234}, "gate", "warning", "SCR_LD_CHECKSUM"),
        ({"SERVO31_FUNCTION": 7}, "gate", "problem", "SERVO31_FUNCTION to 0"),
        ({"SERVO9_FUNCTION": 108}, "gate", "problem", "94 to 100"),
        ({"SERVO9_FUNCTION": 63}, "passthrough", "problem", "below 13"),
        ({"SERVO9_FUNCTION": 155}, "passthrough", "problem", "below 13"),
        ({"RC14_OPTION": 31}, "passthrough", "problem", "RC14_OPTION to 0"),
        ({"SERVO15_FUNCTION": 1}, "passthrough", "problem", "below 13"),
        *(({name: 13}, "passthrough", "problem", name) for name in CHANNEL_READERS),
        ({"MNT_RC_IN_TILT": 16}, "passthrough", "problem", "below 13"),
        ({"BRD_TYPE": 2, "SCR_ENABLE": 0}, "gate", "problem", "passthrough"),
        ({"BRD_TYPE": 2, "SCR_HEAP_SIZE": 100_000}, "gate", "problem", "--undo"),
        ({"BRD_TYPE": 3, "SCR_HEAP_SIZE": 44032}, "gate", "problem", "passthrough"),
        ({"RC_OPTIONS": 34}, "passthrough", "problem", "RC_OPTIONS to 32"),
        ({"RC_OVERRIDE_TIME": 0}, "passthrough", "problem", "RC_OVERRIDE_TIME to 3"),
        ({"SYSID_MYGCS": 1}, "gate", "problem", "SYSID_MYGCS"),
        ({"MAV_SYSID": 2, "MAV_GCS_SYSID": 2}, "gate", "problem", "MAV_GCS_SYSID"),
        ({"FS_GCS_ENABLE": 4}, "gate", "warning", "FS_GCS_ENABLE to 2"),
        ({"FS_PILOT_INPUT": 0}, "gate", "warning", "FS_PILOT_INPUT to 2"),
        ({"FS_LEAK_ENABLE": 0}, "gate", "warning", "FS_LEAK_ENABLE to 1"),
        ({"BATT_MONITOR": 0}, "gate", "warning", "BATT_MONITOR to 4"),
        ({"AHRS_EKF_TYPE": 2}, "gate", "warning", "AHRS_EKF_TYPE to 3"),
        ({"VISO_TYPE": 0}, "gate", "problem", "VISO_TYPE to 1"),
        ({"EK3_SRC1_POSXY": 0, "EK3_SRC1_VELXY": 0}, "gate", "warning", "DVL"),
        ({"EK3_SRC1_POSXY": 0, "EK3_SRC1_VELXY": 0}, "passthrough", "problem", "DVL"),
        ({"EK3_SRC1_POSXY": 3, "EK3_SRC1_VELXY": 3}, "gate", "warning", "DVL"),
    ],
)
def test_each_flaw_is_found_alone_with_its_fix(flaws, changes, path, level, fix):
    (flaw,) = flaws(changes, path)
    assert flaw.level == level
    assert fix in flaw.fix


def test_passthrough_says_that_it_cannot_remix(saved):
    findings = check_file(saved(rows("{},{}")), "passthrough")
    assert any("cannot remix" in finding.text for finding in findings)


def test_old_firmware_rules_out_the_gate_but_not_passthrough(flaws):
    assert [flaw.topic for flaw in flaws({}, "gate", "4.1.2-STABLE")] == ["firmware"]
    assert flaws({}, "passthrough", "4.1.2-STABLE") == []


def test_exit_status_and_json(saved, tmp_path, capsys):
    path = str(saved(rows("{},{}", READY | {"SCR_ENABLE": 0})))
    assert main(["check", "--params", path, "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["version"], report["ready"]) == (1, False)
    assert all(row["fix"] for row in report["findings"] if row["level"] != "ok")
    (tmp_path / "old.toml").write_text('[output]\npath = "passthrough"')
    assert main(["check", "--params", path, "--config", str(tmp_path / "old.toml")]) == 0
    assert main(["check", "--params", str(tmp_path / "absent")]) == 2


def test_a_real_stock_heavy_needs_scripting_and_newer_firmware(real_data, capsys):
    path = real_data / "heavy_navigator_4.1.params"
    assert main(["check", "--params", str(path)]) == 1
    assert "SCR_ENABLE" in capsys.readouterr().out
    problems = [finding.topic for finding in check_file(path, "gate") if finding.level == "problem"]
    assert problems == ["firmware", "scripting"]
