package remote

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
)

// Inside calls f on a thread that has the node's network, and whose children are among
// the node's processes. It has the node's files too, if those hold programs to run.
func (c *Client) Inside(f func() error) error {
	return netns.OnOwnThread(func() error {
		if err := c.enter(); err != nil {
			return fmt.Errorf("entering %s: %w", c.Name, err)
		}
		return f()
	})
}

func (c *Client) enter() error {
	if err := unix.Unshare(unix.CLONE_FS); err != nil {
		return err
	}
	kinds := unix.CLONE_NEWNET | unix.CLONE_NEWPID | unix.CLONE_NEWUTS
	if c.OwnFiles {
		return c.join(kinds | unix.CLONE_NEWNS)
	}
	if err := c.showSockets(); err != nil {
		return err
	}
	return c.join(kinds)
}

func (c *Client) join(kinds int) error {
	process, err := unix.PidfdOpen(c.PID, 0)
	if err != nil {
		return err
	}
	defer unix.Close(process)
	return unix.Setns(process, kinds)
}

// showSockets gives the calling thread a /run of its own that leads to the node's, so
// that this machine's vtysh finds the daemons of a container.
func (c *Client) showSockets() error {
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		return err
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return err
	}
	if err := unix.Mount("tmpfs", "/run", "tmpfs", 0, ""); err != nil {
		return err
	}
	for _, name := range []string{Dir, "/run/frr"} {
		if err := os.Symlink(c.Dir(), name); err != nil {
			return err
		}
	}
	return nil
}

// UnlockNetSysctls lets a container change the kernel settings of its own network, as
// it could in containerlab. All the others stay read-only.
func (c *Client) UnlockNetSysctls() error {
	return c.Inside(func() error {
		const dir = "/proc/sys/net"
		if err := unix.Mount(dir, dir, "", unix.MS_BIND, ""); err != nil {
			return err
		}
		return unix.MountSetattr(unix.AT_FDCWD, dir, 0, &unix.MountAttr{Attr_clr: unix.MOUNT_ATTR_RDONLY})
	})
}
