// Package lasting keeps labs up between commands.
//
// A lasting lab is a background process that holds a harness.Lab and answers on a
// Unix socket. That process is all there is to the lab: nothing else needs the
// topology file again, and however it ends, the lab ends with it.
package lasting

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/userns"
)

// Info describes a lab.
type Info struct {
	Name     string    `json:"name"`
	Topology string    `json:"topology"`
	Scheme   string    `json:"scheme"`
	Runtime  string    `json:"runtime"`
	Routers  []string  `json:"routers"`
	Links    []string  `json:"links"`
	Failed   []string  `json:"failed"`
	Started  time.Time `json:"started"`
	PID      int       `json:"pid"`
	// Problem is set, and little else, for a lab that does not answer.
	Problem string `json:"problem,omitempty"`
}

var legalName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,39}$`)

func badInput(format string, args ...any) error {
	return failure{Text: fmt.Sprintf(format, args...), Input: true}
}

// failure is an error in a form that can cross the socket.
type failure struct {
	Text          string
	Input, Broken bool
}

func failureOf(err error) *failure {
	if err == nil {
		return nil
	}
	return &failure{err.Error(), errors.Is(err, harness.ErrInput), errors.Is(err, harness.ErrBroken)}
}

func (f failure) Error() string { return f.Text }

func (f failure) Is(kind error) bool {
	return (f.Input && kind == harness.ErrInput) || (f.Broken && kind == harness.ErrBroken)
}

// directory holds this user's sockets and locks, and nobody else may enter it.
func directory() (string, error) {
	dir := os.Getenv("FAULTLINE_STATE")
	if uid := userns.Owner(); dir == "" && uid == 0 {
		dir = "/run/faultline-labs"
	} else if dir == "" {
		dir = fmt.Sprintf("/tmp/faultline-labs-%d", uid)
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", fmt.Errorf("making the directory for labs (FAULTLINE_STATE names another): %w", err)
	}
	info, err := os.Lstat(dir)
	if err != nil {
		return "", err
	}
	if !info.IsDir() || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() || info.Mode().Perm()&0o077 != 0 {
		return "", fmt.Errorf("%s must be a directory of your own with mode 700; FAULTLINE_STATE names another", dir)
	}
	return dir, nil
}

// place is where a lab is found. Its process holds a lock on the one file and listens on the other.
type place struct{ name, lock, socket string }

func placeOf(name string) (place, error) {
	if !legalName.MatchString(name) {
		return place{}, badInput("%q cannot name a lab: use up to 40 letters, digits, '_', '.' and '-'", name)
	}
	dir, err := directory()
	return place{name, filepath.Join(dir, name+".lock"), filepath.Join(dir, name+".sock")}, err
}

// holder returns the process that holds the lock, or 0. The kernel keeps this
// true, where a number written in a file could be some later process's.
func (p place) holder() int {
	file, err := os.Open(p.lock)
	if err != nil {
		return 0
	}
	defer file.Close()
	lock := unix.Flock_t{Type: unix.F_WRLCK}
	if unix.FcntlFlock(file.Fd(), unix.F_GETLK, &lock) != nil || lock.Type == unix.F_UNLCK {
		return 0
	}
	return int(lock.Pid)
}

// claim takes the name, and clears away what a crash left of it.
func (p place) claim() (release func(), err error) {
	for {
		file, err := os.OpenFile(p.lock, os.O_RDWR|os.O_CREATE, 0o600)
		if err != nil {
			return nil, err
		}
		if unix.FcntlFlock(file.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}) != nil {
			return nil, errors.Join(badInput("a lab named %s is up already; choose another --name, or run \"faultline down %[1]s\"", p.name), file.Close())
		}
		// The last holder may have removed the file between our opening and locking it.
		held, heldErr := file.Stat()
		if named, err := os.Stat(p.lock); heldErr == nil && err == nil && os.SameFile(held, named) {
			_ = os.Remove(p.socket)
			return func() { _, _, _ = os.Remove(p.socket), os.Remove(p.lock), file.Close() }, nil
		}
		_ = file.Close()
	}
}

// Names lists this user's labs, those that have crashed included.
func Names() ([]string, error) {
	dir, err := directory()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	var names []string
	for _, e := range entries {
		if name, isLock := strings.CutSuffix(e.Name(), ".lock"); isLock {
			names = append(names, name)
		}
	}
	return names, err
}

func noSuchLab(name string) error {
	names, _ := Names()
	if len(names) == 0 {
		return badInput("no lab %q; you have none up (\"faultline up\" starts one)", name)
	}
	return badInput("no lab %q%s", name, suggest.Hint(name, names))
}
