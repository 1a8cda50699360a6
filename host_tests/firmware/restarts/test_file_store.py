"""Files as stores: folders that come late, paths that move, and errors that differ by port."""

import errno
import os
import stat

import pytest

from host_tests.firmware.bench import grant_tenths, new_gate
from host_tests.micropython import run_micropython
from uwbgate import SetupError
from uwbgate.stores import FileStore


def boot(path, **options):
    return new_gate("generic", channel=2, use=("ldc",), store=FileStore(path), **options)


def found(gate):
    return gate.status()["machines"]["ledger"]["found"]


def failing_with(number):
    def fail(*_):
        raise OSError(number)

    return fail


def test_a_folder_that_is_mounted_late_is_not_a_new_device(tmp_path):
    card = tmp_path / "sd"
    card.mkdir()
    assert boot(card / "ledger")[0].acquire(5_000)
    card.rename(tmp_path / "unmounted")
    gate, clock = boot(card / "ledger")
    assert (grant_tenths(gate), found(gate)) == ("blocked ledger", "unread")
    (tmp_path / "unmounted").rename(card)
    clock.advance(2_000_000)
    gate.poll()
    assert (found(gate), gate.hour_left_us()) == ("whole", 17_999_999 - 5_000)


def test_a_card_that_is_mounted_over_an_empty_folder_closes_the_gate(tmp_path):
    card, mount_point = tmp_path / "card", tmp_path / "sd"
    card.mkdir()
    mount_point.mkdir()
    assert boot(card / "ledger")[0].acquire(5_000)
    gate, _ = boot(mount_point / "ledger")
    card.replace(mount_point)
    assert grant_tenths(gate) == "blocked closed"


def test_a_path_means_the_same_after_chdir(tmp_path, monkeypatch):
    (tmp_path / "logs").mkdir()
    monkeypatch.chdir(tmp_path)
    gate, _ = boot("ledger")
    monkeypatch.chdir("logs")
    assert gate.acquire(200)
    assert [path.parent for path in tmp_path.rglob("ledger.*")] == [tmp_path]


def test_a_path_names_the_files_that_it_always_has(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "link").symlink_to("data")
    FileStore(f"{tmp_path}/data/").write(0, b"a")
    FileStore(f"{tmp_path}/link").write(0, b"b")
    assert [(tmp_path / name).read_bytes() for name in ("data/.0", "link.0")] == [b"a", b"b"]


@pytest.mark.parametrize("spelling", ["uwb", "./uwb", "logs/../uwb", "link/uwb"])
def test_a_ledger_and_a_snapshot_on_one_path_are_refused(tmp_path, monkeypatch, spelling):
    (tmp_path / "logs").mkdir()
    (tmp_path / "link").symlink_to(".")
    monkeypatch.chdir(tmp_path)
    assert boot("uwb")[0].acquire(200)
    with pytest.raises(SetupError, match="a store of their own"):
        boot(tmp_path / "uwb", snapshot=FileStore(spelling))
    assert found(boot("uwb")[0]) == "whole"


def test_a_snapshot_whose_folder_is_missing_raises_for_it_might_be_used_later(tmp_path):
    with pytest.raises(FileNotFoundError):
        boot(tmp_path / "ledger", snapshot=FileStore(tmp_path / "sd/snapshot"))


@pytest.mark.parametrize("make", [os.mkdir, lambda name: name.symlink_to("unmounted/file")])
def test_a_file_that_is_there_but_will_not_open_is_a_failed_read(tmp_path, make):
    make(tmp_path / "ledger.0")
    assert grant_tenths(boot(tmp_path / "ledger")[0]) == "blocked ledger"


def test_only_a_missing_file_is_empty_whatever_the_port_calls_that(tmp_path, monkeypatch):
    store = FileStore(tmp_path / "ledger")
    with monkeypatch.context() as patch:
        for missing in (2, 44):  # The second is WebAssembly's.
            patch.setattr(os, "stat", failing_with(missing))
            assert store.read(0) == b""
        patch.setattr(os, "stat", failing_with(errno.EIO))
        with pytest.raises(OSError, match="5"):
            store.read(0)


def test_the_file_is_synced_and_then_its_folder(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor)))
    FileStore(tmp_path / "ledger").write(1, b"record")
    assert [each.st_ino for each in synced] == [
        path.stat().st_ino for path in (tmp_path / "ledger.1", tmp_path)
    ]
    assert synced[0].st_size == 6


def test_a_folder_may_have_no_sync_but_must_not_fail_it(tmp_path, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(number)

    monkeypatch.setattr(os, "fsync", fsync)
    number = errno.EINVAL
    assert boot(tmp_path / "one")[0].acquire(200)
    number = errno.EIO
    assert not boot(tmp_path / "two")[0].acquire(200)


def test_on_micropython_with_littlefs_mounted_late():
    printed = run_micropython(
        """
        import os, vfs
        from uwbgate import Gate
        from uwbgate.stores import FileStore

        class Flash:
            data = bytearray(512 * 64)
            def readblocks(self, block, buffer, offset=0):
                start = block * 512 + offset
                buffer[:] = self.data[start : start + len(buffer)]
            def writeblocks(self, block, buffer, offset=0):
                start = block * 512 + offset
                self.data[start : start + len(buffer)] = buffer
            def ioctl(self, request, argument):
                return {4: 64, 5: 512}.get(request, 0)

        def boot(path):
            gate = Gate("generic", channel=2, use=("ldc",), store=FileStore(path))
            print(gate.status()["machines"]["ledger"]["found"])
            return gate

        vfs.VfsLfs2.mkfs(Flash())
        gate = boot("/uwbgate-card/ledger")
        vfs.mount(vfs.VfsLfs2(Flash()), "/uwbgate-card")
        gate.poll()
        print(gate.status()["machines"]["ledger"]["found"])
        os.chdir("/uwbgate-card")
        os.mkdir("logs")
        boot("logs/ledger").acquire(200)
        boot("./logs/..//ledger")
        boot("gone/ledger")
        store = FileStore("logs/../logs/./ledger")
        os.chdir("logs")
        print(store.path, len(store.read(1)), FileStore("/ledger").path)
        """
    )
    assert printed.splitlines() == [
        *("unread", "new", "new", "whole", "unread"),
        "/uwbgate-card/logs/ledger 383 /ledger",
    ]
