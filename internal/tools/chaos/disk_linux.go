package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"unsafe"
)

const ownMounts = "CHAOS_HAS_OWN_MOUNTS"

// enterOwnMounts runs the program again in a mount namespace of its own, so that its
// disks go with it however it ends. It returns nil only there, and otherwise why not.
func enterOwnMounts() error {
	if os.Getenv(ownMounts) != "" {
		return nil
	}
	if _, err := exec.LookPath("mkfs.ext4"); err != nil {
		return err
	}
	loop, err := os.Open("/dev/loop-control")
	if err != nil {
		return fmt.Errorf("they need root and loop devices: %w", err)
	}
	_ = loop.Close()
	runtime.LockOSThread() // the parent-death signal follows the thread
	again := exec.Command("/proc/self/exe", os.Args[1:]...)
	again.Env, again.Stdout, again.Stderr = append(os.Environ(), ownMounts+"=1"), os.Stdout, os.Stderr
	again.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	if err := again.Start(); err != nil {
		return fmt.Errorf("they need the right to mount: %w", err)
	}
	_ = again.Wait() // its exit code says it
	os.Exit(again.ProcessState.ExitCode())
	return nil
}

// disk is an ext4 filesystem in a sparse file.
type disk struct {
	image, root string
	// volatile, if set, is where the files are seen through an overlay that ignores every sync.
	volatile string
}

func newDisk(dir string, size int64, ignoreSync bool) (*disk, error) {
	d := &disk{image: filepath.Join(dir, "disk.img"), root: filepath.Join(dir, "disk")}
	if ignoreSync {
		d.volatile = filepath.Join(dir, "volatile")
	}
	var host syscall.Statfs_t
	if err := syscall.Statfs(dir, &host); err != nil {
		return nil, err
	}
	if free := int64(host.Bavail) * host.Bsize; free < 2*size {
		return nil, fmt.Errorf("%s has %d MB free, and the run wants %d; set TMPDIR", dir, free>>20, 2*size>>20)
	}
	// Postgres runs as another user, who must get through to its folder.
	if err := errors.Join(os.Chmod(dir, 0o711), os.Mkdir(d.root, 0o755), os.WriteFile(d.image, nil, 0o600), os.Truncate(d.image, size)); err != nil {
		return nil, err
	}
	if err := command("mkfs.ext4", "-q", "-m", "0", "-N", "50000", "-E", "lazy_journal_init=1", d.image); err != nil {
		return nil, err
	}
	return d, d.mount()
}

func command(name string, args ...string) error {
	if out, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", name, err, out)
	}
	return nil
}

// folder returns where the database's files go.
func (d *disk) folder() string {
	if d.volatile != "" {
		return d.volatile
	}
	return d.root
}

func (d *disk) mount() error {
	if err := command("mount", "-o", "loop,noatime,noinit_itable", d.image, d.root); err != nil || d.volatile == "" {
		return err
	}
	lower, upper, work := filepath.Join(d.root, "lower"), filepath.Join(d.root, "upper"), filepath.Join(d.root, "work")
	err := os.RemoveAll(work) // it holds a mark that forbids mounting again
	for _, dir := range []string{lower, upper, work, d.volatile} {
		err = errors.Join(err, os.MkdirAll(dir, 0o755))
	}
	return errors.Join(err, syscall.Mount("overlay", d.volatile, "overlay", 0, "volatile,lowerdir="+lower+",upperdir="+upper+",workdir="+work))
}

func (d *disk) unmount() error {
	var err error
	if d.volatile != "" {
		err = syscall.Unmount(d.volatile, 0)
	}
	return errors.Join(err, syscall.Unmount(d.root, 0))
}

func (d *disk) remove() { _ = d.unmount() } // it goes with the program at the latest

// create makes a file on the disk. It refuses if the file would be on any other
// filesystem, since filling or stopping that one would harm the machine.
func (d *disk) create(name string) (*os.File, error) {
	file, err := os.Create(filepath.Join(d.root, name))
	if err != nil {
		return nil, err
	}
	var inner, outer syscall.Stat_t
	if err := errors.Join(syscall.Fstat(int(file.Fd()), &inner), syscall.Stat(d.image, &outer)); err != nil || inner.Dev == outer.Dev {
		return nil, errors.Join(fmt.Errorf("%s is not mounted", d.root), err, file.Close())
	}
	return file, nil
}

// sync makes all that was written so far last.
func (d *disk) sync() error { return command("sync", "-f", d.root) }

// fill takes all room, and what comes free, until done says so. It writes nothing, so the image does not grow.
func (d *disk) fill(done func() bool) error {
	filler, err := d.create("filler")
	if err != nil {
		return err
	}
	for size := int64(0); err == nil; {
		for step := int64(1 << 30); step >= 4<<10 && err == nil; {
			if err = syscall.Fallocate(int(filler.Fd()), 0, size, step); err == nil {
				size += step
			} else if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EINTR) {
				step, err = step/2, nil
			}
		}
		if done() {
			break
		}
	}
	return errors.Join(err, filler.Close(), os.Remove(filler.Name()), d.sync())
}

// cutPower loses all that has not reached the device, and mounts what is left. No file may be open.
func (d *disk) cutPower() error {
	witness, err := d.create("unsynced")
	if err != nil {
		return err
	}
	_, err = witness.WriteString("lost")
	const shutDown = 0x8004587d // EXT4_IOC_SHUTDOWN
	withoutFlushing := uint32(2)
	if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, witness.Fd(), shutDown, uintptr(unsafe.Pointer(&withoutFlushing))); errno != 0 {
		err = errors.Join(err, errno)
	}
	_ = witness.Close() // its filesystem has stopped
	if err := errors.Join(err, d.unmount(), d.mount()); err != nil {
		return err
	}
	if kept, _ := os.ReadFile(witness.Name()); string(kept) == "lost" {
		return errors.New("a write that was never synced outlasted the power cut")
	}
	return os.RemoveAll(witness.Name())
}
