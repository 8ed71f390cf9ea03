package machine

import (
	"os"
	"slices"
	"time"

	"github.com/prometheus/procfs"
)

const (
	// The kernel counts processor time in ticks of 10 ms, so a shorter window says little.
	shortestWindow = 100 * time.Millisecond
	tickError      = 0.03 // seconds
	// otherWork is the share of one core from which other processes count as a load.
	otherWork = 0.4
)

// Load tells whether other processes compete with a lab for the cores.
type Load struct {
	// roots lists the lab's processes that are not this one. Their descendants are the lab's too.
	roots func() []int
	// The window runs from older, which is at least shortestWindow before newer.
	older, newer usage
	busy         bool
}

// usage is processor time in seconds, since the machine started.
type usage struct {
	at time.Time
	// Niced processes make way for the lab. The kernel does not tell their time in
	// system calls from that of others, which is in work.
	idle, niced, work, lab float64
}

// WatchLoad starts to keep track of the machine's load.
func WatchLoad(roots func() []int) *Load {
	l := &Load{roots: roots}
	l.older = l.read()
	l.newer = l.older
	return l
}

// Busy reports whether other work has lately left the lab less than a core to spare.
// It is false if that cannot be told.
func (l *Load) Busy() bool {
	if time.Since(l.newer.at) < shortestWindow {
		return l.busy
	}
	l.older = l.newer
	l.newer = l.read()
	window := l.newer.at.Sub(l.older.at).Seconds()
	niced := l.newer.niced - l.older.niced
	spare := l.newer.idle - l.older.idle + niced
	// Allow the niced processes as much time in system calls as outside them.
	others := (l.newer.work - l.older.work) - (l.newer.lab - l.older.lab) - niced
	l.busy = others > otherWork*window+tickError && spare < window
	return l.busy
}

func (l *Load) read() usage {
	u := usage{at: time.Now()}
	proc, err := procfs.NewDefaultFS()
	if err != nil {
		return u
	}
	stat, err := proc.Stat()
	if err != nil {
		return u
	}
	cpu := stat.CPUTotal
	u.idle = cpu.Idle + cpu.Iowait
	u.niced = cpu.Nice
	u.work = cpu.User + cpu.System + cpu.Steal
	u.lab = labTime(proc, l.roots())
	return u
}

// labTime sums the processor time of this process and of the trees under the roots.
func labTime(proc procfs.FS, roots []int) float64 {
	var sum float64
	if self, err := proc.Proc(os.Getpid()); err == nil {
		if stat, err := self.Stat(); err == nil {
			sum = stat.CPUTime()
		}
	}
	if len(roots) == 0 {
		return sum
	}
	// A process that ends meanwhile is left out, here and below.
	all, _ := proc.AllProcs()
	children := map[int][]procfs.ProcStat{}
	var tree []procfs.ProcStat
	for _, p := range all {
		stat, err := p.Stat()
		if err != nil {
			continue
		}
		children[stat.PPID] = append(children[stat.PPID], stat)
		if slices.Contains(roots, stat.PID) {
			tree = append(tree, stat)
		}
	}
	const ticksPerSecond = 100
	for i := 0; i < len(tree); i++ {
		ended := float64(tree[i].CUTime+tree[i].CSTime) / ticksPerSecond
		sum += tree[i].CPUTime() + ended
		tree = append(tree, children[tree[i].PID]...)
	}
	return sum
}
