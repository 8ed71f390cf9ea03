package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/internal/userns"
	"github.com/faultline-net/faultline/topologies"
)

// Jails is the runtime for nodes that run a user's commands: those of a user's lab, and
// any in which a timeline runs some. Each is root only in a user namespace of its own. It sees this
// machine's programs, which it cannot change, under a root directory in memory.
type Jails struct {
	Graph *topologies.Graph
	Logs  *Logs
}

const (
	// nobody is who a node's root is on the host, if the harness is root there.
	nobody = 65534
	// rootSize bounds the memory that a node's files can take.
	rootSize = "512m"
	// scaffold is where a node's root is put together, in a mount namespace that nothing else sees.
	scaffold = "/tmp"
)

// What a node sees of this machine.
var (
	systemDirs = []string{"bin", "sbin", "lib", "lib32", "lib64", "libx32", "usr", "opt", "etc"}
	devices    = []string{"null", "zero", "full", "random", "urandom", "tty", "net/tun"}
)

// Create implements lab.Runtime.
func (j Jails) Create(ctx context.Context, id topologies.RouterID) (lab.Node, error) {
	token := rand.Text()
	user, group := os.Geteuid(), os.Getegid()
	hostRoot := user == 0 && !userns.Inside()
	if hostRoot {
		user, group = nobody, nobody
	}
	program := "/proc/self/exe"
	if !hostRoot {
		// The node's root is this very user, and could change the program's own file through /proc.
		copied, err := programCopy()
		if err != nil {
			return nil, fmt.Errorf("copying this program for the nodes: %w", err)
		}
		program = fmt.Sprint("/proc/self/fd/", copied.Fd())
	}
	cmd := &exec.Cmd{
		Path:   program,
		Args:   []string{"faultline-agent"},
		Dir:    "/",
		Env:    []string{TokenVariable + "=" + token, sandboxVariable + "=" + inJail},
		Stderr: j.Logs.Of(id),
		SysProcAttr: &syscall.SysProcAttr{
			// A new user namespace also locks the mounts, so that none can be made writable.
			Cloneflags:                 unix.CLONE_NEWUSER | unix.CLONE_NEWNS | unix.CLONE_NEWNET | unix.CLONE_NEWPID | unix.CLONE_NEWUTS | unix.CLONE_NEWIPC,
			UidMappings:                []syscall.SysProcIDMap{{HostID: user, Size: 1}},
			GidMappings:                []syscall.SysProcIDMap{{HostID: group, Size: 1}},
			GidMappingsEnableSetgroups: hostRoot,
			Credential:                 &syscall.Credential{NoSetGroups: !hostRoot},
			Setsid:                     true,
		},
	}
	target := Target{ID: id, Name: j.Graph.RouterName(id), Token: token, Log: j.Logs.Of(id), OwnFiles: true}
	return startSandbox(ctx, cmd, target, func() error {
		return netns.OnOwnThread(func() error {
			if err := enterFreshRoot(user, group); err != nil {
				return fmt.Errorf("giving the node its own files: %w", err)
			}
			if err := cmd.Start(); err != nil {
				return fmt.Errorf("%w (a user's lab needs user namespaces: see sysctl user.max_user_namespaces)", err)
			}
			return nil
		})
	})
}

// programCopy returns this program as a sealed file in memory.
var programCopy = sync.OnceValues(func() (*os.File, error) {
	own, err := os.Open("/proc/self/exe")
	if err != nil {
		return nil, err
	}
	defer own.Close()
	const flags = unix.MFD_CLOEXEC | unix.MFD_ALLOW_SEALING
	fd, err := unix.MemfdCreate("faultline", flags|unix.MFD_EXEC)
	if errors.Is(err, unix.EINVAL) {
		// Before Linux 6.3 there is no such flag, and no need of it.
		fd, err = unix.MemfdCreate("faultline", flags)
	}
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "faultline")
	if _, err := io.Copy(file, own); err != nil {
		return nil, err
	}
	_, err = unix.FcntlInt(file.Fd(), unix.F_ADD_SEALS, unix.F_SEAL_SEAL|unix.F_SEAL_WRITE|unix.F_SEAL_GROW|unix.F_SEAL_SHRINK)
	return file, err
})

// enterFreshRoot moves the calling thread into a root directory in memory.
func enterFreshRoot(user, group int) error {
	if err := unix.Unshare(unix.CLONE_FS | unix.CLONE_NEWNS); err != nil {
		return err
	}
	// Without this, the mounts would show on the host.
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return err
	}
	unix.Umask(0o022)
	options := fmt.Sprintf("mode=755,size=%s,uid=%d,gid=%d", rootSize, user, group)
	if err := unix.Mount("tmpfs", scaffold, "tmpfs", unix.MS_NOSUID, options); err != nil {
		return err
	}
	if err := furnish(user, group); err != nil {
		return err
	}
	if err := unix.Chdir(scaffold); err != nil {
		return err
	}
	// This leaves the old root on top of the new one, from where it is taken away.
	if err := unix.PivotRoot(".", "."); err != nil {
		return fmt.Errorf("changing the root: %w", err)
	}
	if err := unix.Unmount(".", unix.MNT_DETACH); err != nil {
		return err
	}
	return unix.Chdir("/")
}

// furnish fills the scaffold with what the node sees of this machine.
func furnish(user, group int) error {
	for _, name := range systemDirs {
		if err := showSystemDir(name); err != nil {
			return fmt.Errorf("/%s: %w", name, err)
		}
	}
	for _, name := range devices {
		if err := showDevice("/dev/" + name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("/dev/%s: %w", name, err)
		}
	}
	if err := os.Chown(filepath.Join(scaffold, "dev"), user, group); err != nil {
		return err
	}
	// The kernel lets the node mount its own of these two only where it can see them already.
	if err := bindDir("/proc", "/proc"); err != nil {
		return err
	}
	return bindReadOnly("/sys", "/sys")
}

func showSystemDir(name string) error {
	link := filepath.Join(scaffold, name)
	if target, err := os.Readlink("/" + name); err == nil {
		return os.Symlink(target, link)
	}
	if _, err := os.Stat("/" + name); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	shown := filepath.Join(startup.HostDir, name)
	if err := bindReadOnly("/"+name, shown); err != nil {
		return err
	}
	return os.Symlink(shown, link)
}

func showDevice(path string) error {
	if _, err := os.Stat(path); err != nil {
		return err
	}
	target := filepath.Join(scaffold, path)
	if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(target, nil, 0o644); err != nil {
		return err
	}
	return unix.Mount(path, target, "", unix.MS_BIND, "")
}

// bindDir shows a directory of this machine at a place in the node.
func bindDir(source, place string) error {
	target := filepath.Join(scaffold, place)
	if err := os.MkdirAll(target, 0o755); err != nil {
		return err
	}
	return unix.Mount(source, target, "", unix.MS_BIND|unix.MS_REC, "")
}

func bindReadOnly(source, place string) error {
	if err := bindDir(source, place); err != nil {
		return err
	}
	attributes := &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_RDONLY | unix.MOUNT_ATTR_NOSUID}
	return unix.MountSetattr(unix.AT_FDCWD, filepath.Join(scaffold, place), unix.AT_RECURSIVE, attributes)
}

// Close implements lab.Runtime.
func (Jails) Close() error { return nil }

// enterJail is the agent's part, inside the node's namespaces.
func enterJail() error {
	const plain = unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC
	if err := unix.Mount("proc", "/proc", "proc", plain, ""); err != nil {
		return fmt.Errorf("giving the node its own /proc: %w", err)
	}
	// Where this is refused, /sys goes on showing this machine's interfaces, read-only.
	_ = unix.Mount("sysfs", "/sys", "sysfs", plain|unix.MS_RDONLY, "")
	return nil
}
