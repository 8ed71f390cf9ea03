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
	// Nodes is given only by Lab.Info.
	Nodes []harness.Node `json:"nodes,omitempty"`
	// Problem is set, and little else, for a lab that does not answer.
	Problem string `json:"problem,omitempty"`
}

var legalName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,39}$`)

func badInput(format string, args ...any) error {
	return remoteError{Text: fmt.Sprintf(format, args...), Input: true}
}

// remoteError is an error in a form that can cross the socket.
type remoteError struct {
	Text          string
	Input, Broken bool
}

func encodeError(err error) *remoteError {
	if err == nil {
		return nil
	}
	return &remoteError{Text: err.Error(), Input: errors.Is(err, harness.ErrInput), Broken: errors.Is(err, harness.ErrBroken)}
}

func (f remoteError) Error() string { return f.Text }

func (f remoteError) Is(kind error) bool {
	return (f.Input && kind == harness.ErrInput) || (f.Broken && kind == harness.ErrBroken)
}

// directory holds this user's sockets and locks, and nobody else may enter it.
func directory() (string, error) {
	dir := os.Getenv("FAULTLINE_STATE")
	if dir == "" {
		dir = defaultDirectory()
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", fmt.Errorf("making the directory for labs (FAULTLINE_STATE names another): %w", err)
	}
	info, err := os.Lstat(dir)
	if err != nil {
		return "", err
	}
	own := int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid()
	private := info.Mode().Perm()&0o077 == 0
	if !info.IsDir() || !own || !private {
		return "", fmt.Errorf("%s must be a directory of your own with mode 700; FAULTLINE_STATE names another", dir)
	}
	return dir, nil
}

func defaultDirectory() string {
	uid := userns.Owner()
	if uid == 0 {
		return "/run/faultline-labs"
	}
	return fmt.Sprintf("/tmp/faultline-labs-%d", uid)
}

// labFiles is where a lab is found. Its process holds a lock on the one file and listens on the other.
type labFiles struct{ name, lock, socket string }

func filesOf(name string) (labFiles, error) {
	if !legalName.MatchString(name) {
		return labFiles{}, badInput("%q cannot name a lab: use up to 40 letters, digits, '_', '.' and '-'", name)
	}
	dir, err := directory()
	return labFiles{name, filepath.Join(dir, name+".lock"), filepath.Join(dir, name+".sock")}, err
}

// holder returns the process that holds the lock, or 0. The kernel keeps this
// true, where a number written in a file could be some later process's.
func (p labFiles) holder() int {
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
func (p labFiles) claim() (release func(), err error) {
	for {
		file, err := os.OpenFile(p.lock, os.O_RDWR|os.O_CREATE, 0o600)
		if err != nil {
			return nil, err
		}
		if unix.FcntlFlock(file.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}) != nil {
			return nil, errors.Join(badInput("a lab named %s is up already; choose another --name, or run \"faultline down %[1]s\"", p.name), file.Close())
		}
		// The last holder may have removed the file between our opening and locking it.
		if isAt(file, p.lock) {
			_ = os.Remove(p.socket)
			release := func() {
				_ = os.Remove(p.socket)
				_ = os.Remove(p.lock)
				_ = file.Close()
			}
			return release, nil
		}
		_ = file.Close()
	}
}

// isAt reports whether the path still leads to the open file.
func isAt(file *os.File, path string) bool {
	open, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(open, named)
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
