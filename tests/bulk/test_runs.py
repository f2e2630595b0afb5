"""Runs over many inputs, and what goes wrong in them."""

import json
import os
import resource
import signal
import subprocess
import sys
import tarfile

import pytest

import rocodec
from rocodec import bulk
from rocodec.testing import example
from running import COMMAND

MESSAGES = [rocodec.encode(example().replace(gnss_prn=n, longitude=160 + n)) for n in range(1, 41)]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for index, message in enumerate(MESSAGES):
        (tmp_path / f"in/{index:02}").write_bytes(message)
    return tmp_path / "in"


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_kind_of_input_gives_the_same_bytes(run, folder, tmp_path, jobs):
    with tarfile.open(tmp_path / "day.tar.gz", "w:gz") as archive:
        archive.add(folder, "day")
    (tmp_path / "list").write_bytes(
        "".join(f"{p}\r\n" for p in sorted(folder.iterdir())).encode("utf-8-sig")
    )
    for given in (
        folder,
        f"{folder}/*",
        f"@{tmp_path}/list",
        tmp_path / "day.tar.gz",
        f"file://{folder}",
        "-",
    ):
        result = run(
            "encode", given, "-o", "-", "--jobs", jobs, input=(tmp_path / "day.tar.gz").read_bytes()
        )
        assert (result.exit_code, result.stdout_bytes) == (0, b"".join(MESSAGES))


@pytest.mark.parametrize("length", [20_000, 14_336 * 2 + 512])
def test_a_truncated_tar_is_an_error(run, folder, tmp_path, length):
    with tarfile.open(tmp_path / "day.tar", "w", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(folder, "day")
    os.truncate(tmp_path / "day.tar", length)
    result = run("encode", tmp_path / "day.tar", "-o", "-")
    assert (result.exit_code, "tar archive is truncated" in result.stderr) == (1, True)
    assert result.stdout_bytes.startswith(MESSAGES[0])


def test_selections_repeats_and_the_report(run, folder, tmp_path):
    (folder / "bad").write_bytes(MESSAGES[0][:99])
    options = [
        "--area",
        "178,40,-177,50",
        "--only-satellite",
        "Metop-C",
        "--start",
        "2024-03-20",
        "--nominal",
        "--unique",
    ]
    result = run("encode", folder, folder, "-o", "-", *options, "--report", tmp_path / "report")
    assert rocodec.decode_many(result.stdout_bytes).gnss_prn.tolist() == list(range(18, 24))
    assert result.stderr.endswith(
        "82 inputs, 2 failed, 80 found, 6 written, 68 unselected, 6 repeats\n"
    )
    lines = list(map(json.loads, (tmp_path / "report").read_text().splitlines()))
    assert (len(lines), lines[17]["written"], lines[40]["ok"], result.exit_code) == (
        82,
        1,
        False,
        1,
    )
    for more in (["--end", "2024-03-20"], ["--max-age", "3h"], ["--only-satellite", 4]):
        assert "0 written, 1 unselected" in run("encode", folder / "00", "-o", "-", *more).stderr


def test_python_raises_unless_told_to_skip(folder, tmp_path):
    (folder / "20").write_text("text")
    with pytest.raises(rocodec.Error, match="20: unknown product"):
        bulk.encode(folder, tmp_path / "out")
    assert os.listdir(tmp_path) == ["in"]
    with pytest.warns(rocodec.DataWarning, match="skipped .*20: unknown product"):
        assert bulk.encode(folder, tmp_path / "out", errors="skip").written == 39


def test_resume(folder, tmp_path):
    out = f"{tmp_path}/out/"
    bulk.encode(f"{folder}/0*", out)
    (folder / "00").write_bytes(MESSAGES[0] + MESSAGES[1])
    summary = bulk.encode(folder, out, resume=True, unique=True)
    assert (summary.resumed, summary.written, summary.repeats) == (9, 30, 2)
    assert rocodec.encode_many(rocodec.read_all(out)) == b"".join(MESSAGES)


def test_merge_thin_and_decode(run, tmp_path):
    rocodec.write(example().replace(meteo=None, surface=None), tmp_path / "a.nc")
    rocodec.write(example().replace(gnss_prn=1), tmp_path / "b.nc")
    rocodec.write(example().replace(bending=None, refractivity=None), tmp_path / "c.nc")
    data = run("encode", tmp_path, "-o", "-", "--merge", "--thin", 50).stdout_bytes
    assert [(o.gnss_prn, len(o.bending), len(o.meteo)) for o in rocodec.decode_many(data)] == [
        (20, 50, 50),
        (1, 50, 50),
    ]
    result = run("decode", "-", "-o", f"{tmp_path}/aws/", "--format", "aws-2.0", input=data)
    assert (
        result.exit_code,
        result.stderr.count("cannot hold"),
        len(os.listdir(tmp_path / "aws")),
    ) == (0, 1, 4)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_leaves_the_earlier_file(tmp_path, how):
    out = tmp_path / "out"
    out.write_bytes(b"earlier")
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        [*COMMAND, "encode", "-", "-o", out],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=restore,
    ) as process:
        process.stdin.write(MESSAGES[0] * 400)
        process.stdin.flush()
        assert len(os.listdir(tmp_path)) == 2
        process.send_signal(how)
        process.stdin.close()
        assert b"Traceback" not in process.stderr.read()
    assert (process.returncode, out.read_bytes()) == (-9 if how == 9 else 128 + how, b"earlier")
    assert [name for name in os.listdir(tmp_path) if name[0] != "." or how != signal.SIGKILL] == [
        "out"
    ]


def test_a_full_disk_and_a_closed_pipe(folder, tmp_path):
    out = tmp_path / "out"
    out.write_bytes(b"earlier")
    full = subprocess.run(
        [*COMMAND, "encode", folder, "-o", out],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000,) * 2),
    )
    assert (full.returncode, out.read_bytes(), sorted(os.listdir(tmp_path))) == (
        3,
        b"earlier",
        ["in", "out"],
    )
    assert full.stderr.endswith(b"out: File too large\n")
    with subprocess.Popen(
        [*COMMAND, "encode", folder, "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_an_output_among_the_inputs_is_refused(run, folder):
    assert run("encode", folder, "-o", folder / "30").exit_code == 2
    assert (folder / "30").read_bytes() == MESSAGES[30]


def test_finding_no_occultation_is_a_failure(run, data):
    result = run("encode", data / "bufr-other", "-o", "-")
    assert (result.exit_code, "0 failed, 0 found, 0 written, 6 others" in result.stderr) == (
        1,
        True,
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_dask_with_a_worker_killed_mid_run(folder, tmp_path):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))

        def inputs():
            yield from [folder] * 3
            os.kill(victim, signal.SIGKILL)
            yield from [folder] * 3

        assert bulk.encode(inputs(), tmp_path / "out", client=cluster.scheduler_address).ok
    assert (tmp_path / "out").read_bytes() == b"".join(MESSAGES) * 6


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_open_archive_on_a_local_s3_server(tmp_path):
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        url = "http://{}:{}".format(*server.get_host_and_port())
        keys = {"aws_access_key_id": "synthetic", "aws_secret_access_key": "synthetic"}
        s3 = boto3.client("s3", endpoint_url=url, region_name="us-east-1", **keys)
        s3.create_bucket(Bucket="gnss-ro-data", ACL="public-read")
        (path,) = rocodec.write(example(), tmp_path)
        for key, content in {"day/a.nc": open(path, "rb").read(), "day/b": MESSAGES[1]}.items():  # noqa: SIM115
            s3.put_object(Bucket="gnss-ro-data", Key=key, Body=content, ACL="public-read")
        environment = os.environ | {
            "FSSPEC_S3_ENDPOINT_URL": url,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ACCESS_KEY_ID": "synthetic",
            "AWS_SECRET_ACCESS_KEY": "synthetic",
            "NO_PROXY": "127.0.0.1",
        }
        inputs = ["s3://gnss-ro-data/day/", "s3://gnss-ro-data/absent"]
        result = subprocess.run(
            [*COMMAND, "encode", *inputs, "-o", "-", "-j2"],
            env=environment,
            capture_output=True,
            timeout=60,
        )
        script = f"""
import boto3, rocodec
s3 = boto3.client("s3", endpoint_url={url!r}, region_name="us-east-1", **{keys})
for key, content in ("new/a", {MESSAGES[1]!r}), ("new/b", {MESSAGES[1]!r} * 3):
    s3.put_object(Bucket="gnss-ro-data", Key=key, Body=content, ACL="public-read")
    print(len(list(rocodec.read_all("s3://gnss-ro-data/new/*"))))
"""
        twice = subprocess.run(
            [sys.executable, "-"], input=script, env=environment, capture_output=True, text=True
        )
    finally:
        server.stop()
    assert b"s3://gnss-ro-data/absent: No such file" in result.stderr
    assert rocodec.decode_many(result.stdout).gnss_prn.tolist() == [20, 2]
    assert twice.stdout.split() == ["1", "4"], twice.stderr


def test_check(run, data):
    assert run("check", data / "roex", data / "cdaac", data / "aws").exit_code == 0
    occ = example()
    occ.meteo.temperature[3] = 120
    faulty = occ.replace(
        quality=rocodec.QualityFlags.PHASE_NON_NOMINAL,
        satellite_id=999,
        refractivity=rocodec.Refractivity(height=[2, 1]),
        envelope=rocodec.Envelope(time=(2020, 1, 1, 0, 0, 0)),
    )
    result = run("check", "-", input=rocodec.gts.bulletin(faulty, heading="IUTA14 EKMI"))
    for text in (
        "error: the summary",
        "error: the refractivity levels run",
        "error: section 1",
        "error: the heading",
        "remark: satellite_id 999",
        "remark: meteo.temperature",
    ):
        assert text in result.stdout
    assert (result.exit_code, run("check", "-", input=rocodec.encode(occ)).exit_code) == (1, 0)


def test_diff(run, atmprf, tmp_path):
    occ = rocodec.read(atmprf)
    (tmp_path / "same").write_bytes(rocodec.encode(occ))
    assert run("diff", atmprf, tmp_path / "same").exit_code == 0
    occ.bending.angle[9] += 2e-8
    (tmp_path / "other").write_bytes(rocodec.encode(occ) * 2)
    result = run("diff", atmprf, tmp_path / "other")
    assert (
        result.exit_code,
        "bending.angle differs at level 9" in result.stdout,
        "2: only in" in result.stdout,
    ) == (1, True, True)
