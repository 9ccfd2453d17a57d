"""The slips that people make in a laboratory must never become a wrong number or a lost file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from specsoil.calibrations import calibrate, load_calibration, predict
from specsoil.library import Library
from specsoil.preprocessing import Trim
from specsoil.reports.predictions import predictions_page
from specsoil.spectra import Spectra
from tests.instrument_files import NM, asd, soil
from tests.synthetic import library_of, soils, write_soils

SPECTRA, TABLE = soils(40)
PLS = ("--method", "pls", "--property", "soc", "--holdout", 0)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    library = library_of(tmp_path_factory.mktemp("slips"), SPECTRA, TABLE.rename(columns={"soc": "soc (%)"}))
    calibrate(library, "soc", method="pls", holdout=0)
    return library.path


def scans(**spectra):
    Path("scans").mkdir()
    for name, reflectance in spectra.items():
        Path("scans", f"{name}.asd").write_bytes(asd(reflectance))
    return "scans"


@pytest.mark.parametrize(("level", "flag"), [(0, "nothing on the probe"), (1, "panel on the probe")])
def test_a_scan_of_no_soil_is_kept_but_not_averaged(specsoil, level, flag):
    blank = np.full(NM.size, float(level))
    err = specsoil("import", "lib", scans(K1_00001=soil(), K1_00002=blank, K2_00001=blank)).err
    assert f"K1, K2: a scan is flagged '{flag}'" in err
    np.testing.assert_allclose(Library("lib").spectra().values, [soil(), blank], rtol=1e-6)
    assert Library("lib").scans()["flags"].tolist() == ["", flag, flag]


def test_different_soils_under_one_id_are_named(specsoil):
    specsoil("import", "lib", scans(soil00001=soil(0.2), soil00002=soil(0.4), K00001=soil(0.3), K00002=soil(0.31)))
    assert "Warning: soil: the scans that are averaged differ" in specsoil("export", "lib", "--output", "e.csv").err


def test_a_sample_without_a_soil_scan_is_not_learnt_from_or_selected(specsoil, tmp_path):
    values, table = SPECTRA.values.copy(), TABLE[["sample_id", "soc"]].astype(object)
    values[[0, 1]] = 0
    table.loc[1:4, "soc"] = ["", "-9999", "<0.1", "lost"]
    library = library_of(tmp_path, Spectra(SPECTRA.ids, SPECTRA.wavelengths, values), table)
    assert "the scan shows no soil: S000" in specsoil("calibrate", library.path, *PLS).out
    assert len(load_calibration(library, "soc").samples) == 35
    specsoil("select", library.path, "--count", 9, "--output", "s.csv")
    assert set(pd.read_csv("s.csv")["sample_id"]) == {"S002", "S004"}
    assert (
        "show no sediment"
        in specsoil("erosion", library.path, "--sediments", "soils", "--output", "e.csv", expect=1).err
    )


def test_names_and_groups_are_one_whatever_their_spelling(specsoil, tmp_path):
    sites = [f"{'Site' if row % 2 else 'site '} {row // 4}" for row in range(40)]
    library = library_of(tmp_path, SPECTRA, pd.DataFrame({"id": SPECTRA.ids, "site": sites, "Org C": TABLE["soc"]}))
    specsoil("calibrate", library.path, "--method", "pls", "--property", "org_c", "--holdout", 0)
    assert load_calibration(library, "Org C").samples["group"].nunique() == 10


@pytest.mark.parametrize("question", ["soc (g/kg)<12", "soc < 12 g/kg", "soc<1.2%"])
def test_a_screening_limit_is_converted_to_the_unit_of_the_calibration(specsoil, calibrated, question):
    specsoil("predict", calibrated, "--screen", question, "--output", "p.csv")
    assert "soc_below_1.2" in pd.read_csv("p.csv")


@pytest.mark.parametrize("question", ["soc<12 cm", "soc<1,2", "soc<1 or so"])
def test_a_screening_limit_that_makes_no_sense_is_refused(specsoil, calibrated, question):
    assert "Error" in specsoil("predict", calibrated, "--screen", question, "--output", "p.csv", expect=1).err


def test_no_output_replaces_an_input_or_a_file_of_the_library(specsoil, calibrated):
    Path("new").mkdir()
    spectra = write_soils(Path("new/spectra.csv"), SPECTRA)
    before = spectra.read_bytes(), (calibrated / "library.h5").read_bytes()
    assert "already an input" in specsoil("predict", calibrated, "new", "--output", spectra, expect=1).err
    for command in (("predict", "--output", "p.csv"), ("erosion", "--output", "e.csv"), ("calibrate", *PLS)):
        assert "end in .html" in specsoil(command[0], calibrated, *command[1:], "--report", spectra, expect=1).err
    for name in ("library.h5", "samples/000001.h5"):
        err = specsoil("versions", "save", calibrated, "soc", "--output", calibrated / name, expect=1).err
        assert "among the files of the library" in err
    assert (spectra.read_bytes(), (calibrated / "library.h5").read_bytes()) == before
    assert "is not a calibration" in specsoil("versions", "add", calibrated, spectra, expect=1).err
    for _ in range(2):  # Results may lie beside the spectra, and be replaced.
        specsoil("predict", calibrated, "new", "--output", "new/results.csv")


def test_a_read_only_library_is_refused_before_the_fit(specsoil, calibrated, monkeypatch):
    def refuse(path):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)
    assert "Nothing can be stored" in specsoil("calibrate", calibrated, *PLS, expect=1).err


def test_bands_lost_to_a_majority_of_short_spectra_are_named(specsoil, tmp_path):
    library_of(tmp_path, SPECTRA[:10], TABLE[:10])
    library = library_of(tmp_path, Trim(1100, 2450).transform(SPECTRA[10:]), TABLE[10:], batch="short")
    assert "400-1090 nm cannot be used" in specsoil("calibrate", library.path, *PLS).err


def test_a_report_calls_no_answer_certain(calibrated):
    table = predict(Library(calibrated), SPECTRA[0], screen="soc<50").assign(soc_below_50_probability=0.999)
    assert "yes (0.99)" in predictions_page(table, [])
