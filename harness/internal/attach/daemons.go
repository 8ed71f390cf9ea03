package attach

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
)

// daemons is what runs in a node.
type daemons struct {
	// setup holds the configuration of its FRR or BIRD, or is nil if none could be read.
	setup   *network.Setup
	started time.Time
	// others says that it runs programs that may route.
	others bool
}

// idlePrograms only keep a container alive.
var idlePrograms = []string{"sh", "bash", "ash", "dash", "sleep", "tail", "tini", "pause", "sshd", "dropbear", "nginx", "cat"}

// findDaemons looks through this machine's processes for those of each member.
func findDaemons(members []member) []daemons {
	found := make([]daemons, len(members))
	// A process that cannot be read has ended, or is none of the lab's.
	all, _ := procfs.AllProcs()
	for _, process := range all {
		i := memberOf(members, process.PID)
		stat, err := process.Stat()
		if i < 0 || err != nil || process.PID == os.Getpid() {
			continue
		}
		d := &found[i]
		isFRR := slices.Contains(network.FRRDaemonNames, stat.Comm)
		switch {
		case stat.Comm == "zebra":
			d.setup = readFRR(process)
		case stat.Comm == "bird":
			d.setup = readBIRD(process)
		case !isFRR:
			d.others = d.others || !slices.Contains(idlePrograms, stat.Comm)
			continue
		}
		d.others = true
		if seconds, err := stat.StartTime(); err == nil && time.Unix(int64(seconds)+1, 0).After(d.started) {
			d.started = time.Unix(int64(seconds)+1, 0)
		}
	}
	return found
}

func memberOf(members []member, pid int) int {
	ns, err := netns.Of(pid)
	if err != nil {
		return -1
	}
	defer ns.Close()
	return slices.IndexFunc(members, func(m member) bool { return m.ns.Same(ns) })
}

// openIn opens a path as a process sees it.
func openIn(process procfs.Proc, name string, flags uint64) (*os.File, error) {
	root, err := os.Open(fmt.Sprintf("/proc/%d/root", process.PID))
	if err != nil {
		return nil, err
	}
	defer root.Close()
	fd, err := unix.Openat2(int(root.Fd()), name, &unix.OpenHow{Flags: flags | unix.O_CLOEXEC, Resolve: unix.RESOLVE_IN_ROOT})
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

// largestConfig bounds what is read of one node's configuration.
const largestConfig = 16 << 20

// readFRR asks each of a node's daemons for the configuration that it runs. A tool
// such as netlab leaves none in a file.
func readFRR(zebra procfs.Proc) *network.Setup {
	proc, err := procfs.NewFS(fmt.Sprintf("/proc/%d", zebra.PID))
	if err != nil {
		return nil
	}
	sockets, err := proc.NetUNIX()
	if err != nil {
		return nil
	}
	var paths []string
	for _, s := range sockets.Rows {
		if strings.HasSuffix(s.Path, ".vty") {
			paths = append(paths, s.Path)
		}
	}
	slices.Sort(paths)
	var config strings.Builder
	for _, socket := range slices.Compact(paths) {
		text, err := runningConfig(zebra, socket)
		if err != nil {
			return nil
		}
		config.WriteString(text)
	}
	if config.Len() == 0 {
		return nil
	}
	return &network.Setup{Software: network.FRR, Files: []network.File{{Path: network.FRRConfigFile, Content: []byte(config.String())}}}
}

// runningConfig speaks vtysh's protocol: a command ends with a zero byte, and its answer
// with three and a status.
func runningConfig(process procfs.Proc, socket string) (string, error) {
	handle, err := openIn(process, socket, unix.O_PATH)
	if err != nil {
		return "", err
	}
	defer handle.Close()
	conn, err := net.Dial("unix", fmt.Sprintf("/proc/self/fd/%d", handle.Fd()))
	if err != nil {
		return "", err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(10 * time.Second)); err != nil {
		return "", err
	}
	answers := bufio.NewReader(io.LimitReader(conn, largestConfig))
	var answer string
	for _, command := range []string{"enable", "write terminal"} {
		if _, err := io.WriteString(conn, command+"\x00"); err != nil {
			return "", err
		}
		if answer, err = answers.ReadString(0); err != nil {
			return "", err
		}
		if _, err := answers.Discard(3); err != nil {
			return "", err
		}
	}
	return strings.TrimSuffix(answer, "\x00"), nil
}

func readBIRD(bird procfs.Proc) *network.Setup {
	const usual = "/etc/bird/bird.conf"
	candidates := []string{usual, "/etc/bird.conf", "/usr/local/etc/bird.conf"}
	args, _ := bird.CmdLine() // without them, the usual places are tried
	if i := slices.Index(args, "-c"); i >= 0 && i+1 < len(args) {
		dir, _ := bird.Cwd()
		candidates = []string{args[i+1], path.Join(dir, args[i+1])}
	}
	for _, name := range candidates {
		file, err := openIn(bird, name, unix.O_RDONLY)
		if err != nil {
			continue
		}
		text, err := io.ReadAll(io.LimitReader(file, largestConfig))
		_ = file.Close() // it was only read
		// The timers may be in a file that it includes.
		if err == nil && !strings.Contains(string(text), "include \"") {
			return &network.Setup{Software: network.BIRD, Files: []network.File{{Path: usual, Content: text}}}
		}
	}
	return nil
}
