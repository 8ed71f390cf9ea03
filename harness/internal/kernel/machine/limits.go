package machine

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/internal/memory"
)

// Size is how large a lab is.
type Size struct {
	Routers, Links, Entries, Flows int
	// PlaneFiles is the descriptors that the routers' data planes hold in this process.
	PlaneFiles int
	Containers bool
	// Daemons counts the routers with outside routing software, in all but the first copy of the lab.
	Daemons int
	// WithoutBFD says that no agent in this process will run BFD sessions.
	WithoutBFD bool
}

// Times returns the size of several such labs.
func (s Size) Times(copies int, withDaemons bool) Size {
	if withDaemons {
		s.Daemons = (copies - 1) * s.Routers
	}
	s.Routers *= copies
	s.Links *= copies
	s.Entries *= copies
	s.Flows *= copies
	s.PlaneFiles *= copies
	return s
}

// What a lab uses, rounded up from measurements.
const (
	filesPerRouter = 12
	// Each end of a link has a BFD session, which sends from a socket of its own.
	bfdFilesPerLink = 2
	otherFiles      = 128

	bytesPerRouter    = 1 << 20
	bytesPerContainer = 24 << 20
	bytesPerDaemons   = 24 << 20
	bytesPerLink      = 128 << 10
	bytesPerEntry     = 400
	bytesPerFlow      = 600
)

const namespaceLimit = "user.max_net_namespaces"

// files returns how many descriptors the lab keeps open in this process.
func (s Size) files() int {
	files := s.Routers*filesPerRouter + s.PlaneFiles + otherFiles
	if !s.WithoutBFD && !s.Containers {
		files += s.Links * bfdFilesPerLink
	}
	return files
}

// Fits says which of the machine's limits a lab would run into, if any.
func Fits(s Size) error {
	var files unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_NOFILE, &files); err != nil {
		return fmt.Errorf("reading the limit on open files: %w", err)
	}
	if need := s.files(); uint64(need) > files.Cur {
		return fmt.Errorf("a lab of %d routers needs %d open files, and the limit is %d; raise it with \"ulimit -n %[2]d\"", s.Routers, need, files.Cur)
	}
	if most, ok := maxNamespaces(); ok && s.Routers >= most {
		return fmt.Errorf("a lab of %d routers needs a network namespace for each, and sysctl %s allows %d", s.Routers, namespaceLimit, most)
	}
	need := s.Routers*bytesPerRouter + s.Links*bytesPerLink + s.Entries*bytesPerEntry + s.Flows*bytesPerFlow
	if s.Containers {
		need += s.Routers * bytesPerContainer
	}
	need += s.Daemons * bytesPerDaemons
	if room := memory.Physical(); int64(need) > room.Bytes {
		return fmt.Errorf("a lab of %d routers and %d table entries needs about %d MB of memory, and %v; "+
			"try --core, or \"faultline verify\"", s.Routers, s.Entries, need>>20, room)
	}
	return nil
}

// maxNamespaces reads how many network namespaces this user may have.
func maxNamespaces() (int, bool) {
	data, err := os.ReadFile("/proc/sys/" + strings.ReplaceAll(namespaceLimit, ".", "/"))
	if err != nil {
		return 0, false
	}
	limit, err := strconv.Atoi(strings.TrimSpace(string(data)))
	return limit, err == nil
}

// explainLimit names the limit behind an error that would not say.
func explainLimit(err error) error {
	if errors.Is(err, unix.ENOSPC) {
		return fmt.Errorf("%w (the limit is sysctl %s)", err, namespaceLimit)
	}
	return err
}
