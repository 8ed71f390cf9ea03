// Package machine finds out what this machine and this user can run.
package machine

import (
	"errors"
	"fmt"
	"io/fs"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/internal/userns"
)

// CanMakeLabs tries what every lab needs, and says what to do if it is refused.
func CanMakeLabs() error {
	ns, err := netns.New()
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("this user may not make network namespaces: it is not root, and %w.\n"+
			"Run with sudo, or allow user namespaces (sysctl user.max_user_namespaces=10000; on Ubuntu also "+
			"kernel.apparmor_restrict_unprivileged_userns=0), or start the container with --privileged. "+
			"\"faultline verify\" needs no privileges", userns.Refusal())
	} else if err != nil {
		return explainLimit(err)
	}
	defer ns.Close()
	if err := ns.Do(func() error { return netns.Sysctl("net.ipv4.ip_forward", "1") }); err != nil {
		return fmt.Errorf("%w; in a container, start it with --privileged so that /proc/sys is writable", err)
	}
	return nil
}

// Kernel returns the kernel's release.
func Kernel() string {
	var name unix.Utsname
	if err := unix.Uname(&name); err != nil {
		return "unknown"
	}
	return unix.ByteSliceToString(name.Release[:])
}
