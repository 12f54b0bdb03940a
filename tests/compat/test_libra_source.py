"""Libra's file, and its download. The file here is a small one of the same shape, served from this machine."""

import socket
import sys
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import polars as pl
import pytest
import rdata
from rdata.conversion.to_r import DEFAULT_CLASS_MAP, build_r_object
from rdata.parser import RObjectType

import polars_metrics as pm
from polars_metrics.compat import libra
from polars_metrics.compat.libra import _download

NAIVE = pm.baselines.naive()
LISTS = ["economics", "finance", "human_access", "nature_and_demographic"]
METHODS = ["ETS", "sARIMA", "sNaive", "TBATS", "Theta", "GPyTorch", "NNetar", "Random Forest", "SVR", "XGBoost"]


@dataclass
class Ts:
    values: np.ndarray
    frequency: float


def ts_to_r(ts, converter):
    tsp = np.array([1, 1 + (len(ts.values) - 1) / ts.frequency, ts.frequency])
    about = converter.convert_to_r_attributes({"tsp": tsp, "class": "ts"})
    kind = RObjectType.INT if ts.values.dtype.kind == "i" else RObjectType.REAL
    return build_r_object(kind, value=ts.values, is_object=True, attributes=about)


def r_objects():
    """Two series a use case. A stored result has the digits: type, measure, row and method."""
    objects = {
        name: [Ts(np.arange(10.0) + 10 * position, 1.0), Ts(np.arange(20, dtype=np.int32), 4.0)]
        for position, name in enumerate(LISTS)
    }
    for kind, type_name in enumerate(["one", "multi", "rolling"]):
        for measure, name in enumerate(["time", "smape", "mase", "mues", "moes", "muas", "moas"]):
            table = 1000.0 * kind + 100 * measure + np.arange(80).reshape(8, 10)
            objects[f"benchmark.{type_name}.{name}"] = pd.DataFrame(table, columns=METHODS) if measure == 1 else table
    return objects


def write_rda(path, objects, compression="xz"):
    rdata.write_rda(path, objects, compression=compression, constructor_dict={**DEFAULT_CLASS_MAP, Ts: ts_to_r})
    return path


@pytest.fixture(scope="module")
def sysdata(tmp_path_factory):
    return write_rda(tmp_path_factory.mktemp("libra") / "sysdata.rda", r_objects())


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz"])
def test_reads_values_and_seasons_from_r_data(tmp_path, compression):
    calls = []

    def spy(history, horizon, season):
        calls.append((history.tolist(), season))
        return [0]

    lists = {name: r_objects()[name] for name in LISTS}
    found = libra.evaluate(spy, "human", source=write_rda(tmp_path / "sysdata.rda", lists, compression))
    assert found["series"].to_list() == [1, 2]
    assert calls == [(list(range(20, 29)), 1), (list(range(19)), 4)]


def test_stored_results_are_reported_only_beside_the_packages_definitions(sysdata):
    def run(**options):
        return libra.benchmark(NAIVE, "human", "multi", None, "Mine", source=sysdata, **options)

    table = run(definitions="package")
    assert table.columns == ["measure", "Mine", *METHODS]
    # Rows 4 and 5 of the tables of the second type, in the column of the fifth method.
    expected = [value for measure in range(7) for value in (1049 + 100 * measure, 50**0.5)]
    assert table["Theta"].to_list() == pytest.approx(expected)
    assert run().columns == ["measure", "Mine", "Naive", "sNaive", "Drift", "Mean"]
    assert run(definitions="package", report_all=False).columns == ["measure", "Mine"]


def test_a_parquet_file_is_known_by_its_content(tmp_path):
    path = tmp_path / "series [1].data"
    pl.DataFrame({"y": [8, 6, 2], "t": [3, 2, 1], "usecase": "Human ", "series": "a", "season": 1}).write_parquet(path)
    assert libra.evaluate(NAIVE, "human", source=str(path)).select("series", "smape").rows() == [("a", 25)]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path, good: None, "There is no file"),
        (lambda path, good: path.write_bytes(b""), "cannot be read as Parquet or R data"),
        (lambda path, good: path.write_text("usecase,series\n"), "cannot be read as Parquet or R data"),
        (lambda path, good: path.write_bytes(good[:200]), "cannot be read as Parquet or R data"),
        (lambda path, good: path.write_bytes(b"PAR1 and no more"), "is damaged"),
        (lambda path, good: write_rda(path, {"other": [1.0]}), "called 'human_access': it holds 'other'"),
        (lambda path, good: write_rda(path, {**r_objects(), "benchmark.one.mase": np.ones((2, 2))}), r"\(8, 10\)"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_files(tmp_path, sysdata, write, message):
    write(tmp_path / "file", sysdata.read_bytes())
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        libra.evaluate(NAIVE, "human", source=tmp_path / "file")


def test_a_missing_package_names_the_extra(sysdata, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match=r"polars-metrics\[libra\]"):
        libra.evaluate(NAIVE, "human", source=sysdata)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        content, fault = self.server.content, self.server.fault
        self.send_response(404 if fault == "absent" else 200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write({"altered": content[::-1], "cut": content[: len(content) // 2]}.get(fault, content))

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(sysdata, tmp_path, monkeypatch):
    """Stands in for Libra's repository in every test, so that none can reach the real one."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.fault, server.requests, server.cache = sysdata.read_bytes(), None, 0, tmp_path / "cache"
        monkeypatch.setattr(_download, "_URL", f"http://127.0.0.1:{server.server_port}/sysdata.rda")
        monkeypatch.setattr(_download, "_GIT_BLOB_SHA1", _download._git_hash(sysdata))
        monkeypatch.setenv("POLARS_METRICS_CACHE", str(server.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def evaluate_the_download():
    # The last values are 9 and 19, and the naive forecast is one less.
    assert libra.evaluate(NAIVE, "economics")["smape"].to_list() == pytest.approx([100 / 9, 100 / 19])


def test_the_checksum_is_gits(tmp_path):
    # The example of `git hash-object` in Pro Git, section 10.2.
    (tmp_path / "file").write_bytes(b"test content\n")
    assert _download._git_hash(tmp_path / "file") == "d670460b4b4aece5915caf5c68d12f560a9fe3e4"


def test_it_downloads_once_and_again_if_the_cache_is_damaged(server):
    evaluate_the_download()
    evaluate_the_download()
    (cached,) = server.cache.iterdir()
    assert (server.requests, cached.read_bytes()) == (1, server.content)
    cached.write_bytes(b"damaged")
    evaluate_the_download()
    assert server.requests == 2


@pytest.mark.parametrize(
    ("fault", "cause"), [("altered", "checksum"), ("cut", "Incomplete|checksum"), ("absent", "404")]
)
def test_a_failed_download_leaves_nothing_behind(server, fault, cause):
    server.fault = fault
    with pytest.raises(OSError, match=f"({cause}).*pass source="):
        libra.evaluate(NAIVE, "economics")
    assert list(server.cache.iterdir()) == []
    server.fault = None
    evaluate_the_download()


def test_no_server(server, monkeypatch):
    with socket.socket() as never_listening:
        never_listening.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_download, "_URL", f"http://127.0.0.1:{never_listening.getsockname()[1]}/sysdata.rda")
        with pytest.raises(OSError, match=r"Could not download.*pass source="):
            libra.evaluate(NAIVE, "economics")
    assert list(server.cache.iterdir()) == []
