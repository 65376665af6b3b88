import gzip
import shutil
from pathlib import Path

import duckdb
import pytest

from pipelines.errors import InputError
from pipelines.store import migrations, open_store
from tests.support.sites import on

STORED = Path(__file__).parent / "stored"
LATEST = len(migrations.migration_files())


def test_a_newer_releases_database_is_refused_untouched(shop):
    shop.selling().plan()
    database = shop.root / "restock.duckdb"
    with duckdb.connect(str(database)) as connection:
        connection.execute("INSERT INTO schema_version VALUES (999, 'future')")
    before = database.read_bytes()
    with pytest.raises(InputError, match="format version 999"):
        shop.plan()
    assert shop.restock("restore", database).status == 2
    assert database.read_bytes() == before


@pytest.mark.parametrize("version", range(1, LATEST + 1))
def test_a_database_of_each_format_version_opens_whole(shop, version):
    """Each stored file holds 60 days of A and B at 5 a day and, where its format can, day 0's
    published order.
    """
    original = gzip.decompress((STORED / f"format-{version}.duckdb.gz").read_bytes())
    (shop.root / "restock.duckdb").write_bytes(original)
    shop.configure(defaults={"lead_days": 6}).stock(1, {"A": 0, "B": 0}).plan(1)
    assert shop.sql("SELECT count(*), sum(quantity) FROM demand") == [(120, 600)]
    assert shop.sql("SELECT max(version) FROM schema_version") == [(LATEST,)]
    assert sorted(shop.ordered(1)) == (["A", "B"] if version == 1 else [])
    backups = [path.read_bytes() for path in shop.root.glob("backups/*")]
    assert backups == ([original] if version < LATEST else [])


def test_a_migration_that_fails_changes_nothing(shop, tmp_path, monkeypatch):
    shop.selling().plan()
    shutil.copytree(migrations.SQL_FOLDER / "migrations", tmp_path / "migrations")
    (tmp_path / "migrations" / "900_bad.sql").write_text("DELETE FROM demand; SELECT error('no')")
    monkeypatch.setattr(migrations, "SQL_FOLDER", tmp_path)
    with pytest.raises(duckdb.Error), open_store(shop.site()):
        pass
    assert shop.sql("SELECT count(*), (SELECT max(version) FROM schema_version) FROM demand") == [
        (60, LATEST)
    ]


def test_the_file_is_in_the_format_that_older_duckdb_reads(shop):
    shop.selling().plan()
    header = (shop.root / "restock.duckdb").read_bytes()[:20]
    assert header[8:12] == b"DUCK" and int.from_bytes(header[12:], "little") == 64


def test_a_damaged_database_is_restored_and_kept(shop, tmp_path):
    shop.selling().plan()
    assert shop.restock("backup", "--to", tmp_path / "copy.duckdb").status == 0
    assert shop.restock("backup", "--to", tmp_path / "copy.duckdb").status == 2
    (shop.root / "restock.duckdb").write_bytes(b"rubbish" * 9000)
    assert "restock restore" in shop.restock("cancel", "--date", on(0)).err
    assert shop.restock("restore", shop.root / "restock.toml").status == 2
    assert shop.restock("restore", tmp_path / "copy.duckdb").status == 0
    assert shop.sql("SELECT count(*) FROM demand") == [(60,)]
    assert [path.read_bytes()[:7] for path in shop.root.glob("backups/replaced-*")] == [b"rubbish"]


def test_retention_drops_bulky_tables_and_keeps_inputs_and_orders(shop):
    shop.foreseen().configure(storage={"keep_days": 2}).publish()
    assert shop.stock(2, {"A": 0}).restock("run", "--date", on(2)).status == 0
    assert shop.sql("SELECT DISTINCT date FROM plan.demand_forecast") == [(on(2),)]
    assert shop.sql(
        "SELECT count(DISTINCT date), (SELECT count(*) FROM stock) FROM published.order_lines"
    ) == [(2, 2)]
    explained = shop.restock("explain", "A", "--date", on(0))
    assert explained.status == 0 and "50" in explained.out
