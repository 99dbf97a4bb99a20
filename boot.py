# Also runs on every mpremote connection, so it starts nothing and never arms the watchdog.
import flashbdev  # type: ignore[import-not-found]
import machine
import vfs

machine.freq(240_000_000)

# MicroPython mounts littlefs with reads of 32 bytes, which are slow enough to lose pressure. With
# a lookahead for 16 MB, littlefs walks every file only once for each lap of the free blocks.
try:
    if flashbdev.bdev:
        quicker = vfs.VfsLfs2(flashbdev.bdev, readsize=256, lookahead=448, mtime=False)  # type: ignore[abstract]
        vfs.umount("/")
        vfs.mount(quicker, "/")
except OSError:
    pass  # the flash holds no littlefs, so whatever is mounted stays
