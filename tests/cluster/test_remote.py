"""TLS, and S3 on a moto server."""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest

from support.clusters import CHUNK, free_port, options, predicted, undisturbed, until


def test_tls_follows_dasks_settings(site, corpus, tmp_path):
    pytest.importorskip("cryptography")
    from distributed import Security

    def settings(name, *roles):
        made, prefix = Security.temporary(), "DASK_DISTRIBUTED__COMM__"
        key, certificate = tmp_path / f"{name}.key", tmp_path / f"{name}.pem"
        key.write_text(made.tls_client_key)
        certificate.write_text(made.tls_client_cert)
        found = {f"{prefix}REQUIRE_ENCRYPTION": "True", f"{prefix}TLS__CA_FILE": str(certificate)}
        for role in roles:
            found[f"{prefix}TLS__{role}__KEY"] = str(key)
            found[f"{prefix}TLS__{role}__CERT"] = str(certificate)
        return found

    trusted = settings("trusted", "SCHEDULER", "WORKER", "CLIENT")
    servers = {name: value for name, value in trusted.items() if "CLIENT" not in name}
    site.scheduler("--protocol", "tls", **servers)
    assert site.address.startswith("tls://")
    worker = site.worker("only", **servers)
    site.environment["DASK_SCHEDULER_ADDRESS"] = site.address
    strangers = [site.wordbench("status", **env) for env in ({}, settings("other", "CLIENT"))]
    for stranger in strangers:
        assert re.fullmatch(
            "Error: No secure connection .*ca-file.*\n", site.finish(stranger, 2).err()
        )
    site.joined(worker)
    run_id = site.run("submit", *options(corpus, tmp_path), **trusted).out().strip()
    site.run("status", run_id, "--follow", **trusted)
    assert predicted(tmp_path / "run") == undisturbed(corpus)


@pytest.fixture
def s3(site):
    """A bucket named ``speech``. Every process of the site is pointed at it and at nothing else."""
    s3fs = pytest.importorskip("s3fs")
    pytest.importorskip("moto")
    port = free_port()
    endpoint, absent = f"http://127.0.0.1:{port}", str(site.folder / "absent")
    site.environment |= {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ENDPOINT_URL_S3": endpoint,
        "FSSPEC_S3_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": absent,
        "AWS_SHARED_CREDENTIALS_FILE": absent,
        "no_proxy": "127.0.0.1",
    }
    moto = site.start(
        [Path(sys.executable).with_name("moto_server"), "-H", "127.0.0.1", "-p", port]
    )
    site.scheduler()
    site.joined(site.worker("only"))
    until(lambda: "Running on" in moto.err() + moto.out(), "moto")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in site.environment.items():
            if name.startswith(("AWS", "no_proxy")):
                patch.setenv(name, value)
        system = s3fs.S3FileSystem(
            endpoint_url=endpoint, skip_instance_cache=True, use_listings_cache=False
        )
        system.mkdir("speech")
        system.requests = lambda pattern: len(re.findall(pattern, moto.err()))
        yield system


def test_the_corpus_the_store_and_the_run_folder_on_s3(site, s3, corpus):
    s3.put(str(corpus), "speech/corpus", recursive=True)
    store = ["--store", "s3://speech/store"]
    command = ["s3://speech/corpus", "--out", "s3://speech/run", *store, "--chunk-size", CHUNK * 2]
    scheduler = ["--scheduler", site.address]
    run_id = site.run("submit", *command, *scheduler).out().strip()
    assert "s3://speech/run/report.html" in site.run("status", run_id, "--follow", *scheduler).out()
    assert s3.cat("speech/run/predictions.csv") == undisturbed(corpus)

    chunk = s3.glob("speech/store/costs/*/costs/c/0/0/0")[0]
    s3.pipe(chunk, s3.cat(chunk)[:-1])
    assert chunk in site.run("store", "verify", *store, status=1).out()
    # A request with max-keys=1 only asks whether a folder exists.
    listing = r"GET /speech\?(?!\S*max-keys=1\b)\S*prefix=corpus"
    before = s3.requests(listing)
    site.run("evaluate", *command, *scheduler)
    folders = [corpus, *(path for path in corpus.iterdir() if path.is_dir())]
    assert s3.requests(listing) - before == len(folders)
    assert s3.cat("speech/run/predictions.csv") == undisturbed(corpus)
    stages = json.loads(s3.cat("speech/run/results.json"))["stage_seconds"]
    assert set(stages) == {"match", "decide", "reduce"}

    s3.pipe("speech/store/costs/notes.txt", b"mine")
    assert "leaving 0 entries" in site.run("store", "prune", "--all", *store).out()
    assert s3.requests(r"POST /speech\?delete") == 2
    assert not s3.requests("DELETE /speech/store/(audio|features|models)")
    left = [name for name in s3.find("speech/store") if not name.endswith("/zarr.json")]
    assert left == ["speech/store/costs/notes.txt"]
    refused = site.run("ingest", corpus, "--store", "s3://absent/store", status=2)
    assert re.fullmatch("Error: The store s3://absent/store .* bucket.*\n", refused.err())


def test_an_archive_on_s3_becomes_a_data_set_on_s3(site, s3, corpus, tmp_path):
    s3.put(shutil.make_archive(tmp_path / "words", "gztar", corpus), "speech/words.tar.gz")
    place = ["--store", "s3://speech/store", "--scheduler", site.address, "--chunk-size", CHUNK]
    site.run("features", "s3://speech/words.tar.gz", "--out", "s3://speech/words.zarr", *place)
    # Two looks at what kind of file it is, and one pass.
    assert s3.requests("GET /speech/words.tar.gz") <= 4
    site.run("evaluate", "s3://speech/words.zarr", "--out", "s3://speech/run", *place)
    assert s3.cat("speech/run/predictions.csv") == undisturbed(corpus)
