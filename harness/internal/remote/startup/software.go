package startup

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/faultline-net/faultline/harness/internal/network"
)

// FRRProgramDirs are the places in which distributions keep FRR's daemons.
var FRRProgramDirs = []string{"/usr/lib/frr", "/usr/libexec/frr"}

const (
	frrSockets = "/var/run/frr"
	// readyWithin bounds the start of a daemon, and the loading of its configuration.
	readyWithin = time.Minute
)

// daemon is a routing daemon, which stays in the foreground.
type daemon struct {
	name string
	// socket is the one that it makes when it is ready.
	socket string
	*process
	// expected is set once its end is no news.
	expected atomic.Bool
}

// startSoftware starts a routing suite, unless it is running.
func (n *node) startSoftware(software network.Software) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.daemons) > 0 {
		return
	}
	switch software {
	case network.FRR:
		n.startFRR()
	case network.BIRD:
		n.startBIRD()
	}
}

func (n *node) stopSoftware() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, d := range slices.Backward(n.daemons) {
		d.expected.Store(true)
		_ = d.cmd.Process.Signal(syscall.SIGTERM) // it may have ended
		if !d.endsWithin(5 * time.Second) {
			_ = d.cmd.Process.Kill()
			<-d.ended
		}
	}
	n.daemons = nil
}

// launch starts a daemon, which is ready once it has made its socket.
func (n *node) launch(name string, args []string, socket string) (awaitReady func() error) {
	_ = os.Remove(socket) // an earlier one may have left it
	p, err := n.start(args)
	if err != nil {
		return func() error { return errors.New(explain(err)) }
	}
	return func() error {
		deadline := time.Now().Add(readyWithin)
		for {
			if _, err := os.Stat(socket); err == nil {
				n.supervise(&daemon{name: name, socket: socket, process: p})
				return nil
			}
			if p.endsWithin(5 * time.Millisecond) {
				return errors.New(p.complaint())
			}
			if time.Now().After(deadline) {
				return fmt.Errorf("it has not made %s after %v", socket, readyWithin)
			}
		}
	}
}

func (n *node) supervise(d *daemon) {
	n.daemons = append(n.daemons, d)
	go func() {
		<-d.ended
		if d.expected.Load() {
			return
		}
		why := d.err
		if why == nil {
			why = errors.New("it was told to, or chose to")
		}
		n.events.DaemonEnded(d.name, fmt.Errorf("%s ended: %w", d.name, why))
	}()
}

func (n *node) startBIRD() {
	const socket = "/run/bird/bird.ctl"
	args := []string{"bird", "-d", "-s", socket, "-P", "/run/bird/bird.pid"}
	if config := n.request.Setup.BIRDConfigFile(); config != "" {
		args = append(args, "-c", config)
	}
	if err := n.launch("bird", args, socket)(); err != nil {
		n.rejected("BIRD did not start: " + err.Error())
	}
}

// startFRR starts the daemons that /etc/frr/daemons enables now, and configures them.
func (n *node) startFRR() {
	listing, _ := os.ReadFile(network.FRRDaemonsFile) // without it, only the daemons that always run do
	var others []func()
	for _, d := range network.ParseFRRDaemons(string(listing)) {
		await := n.launchFRR(d)
		// The others need these two, and can start together.
		if d.Name == "mgmtd" || d.Name == "zebra" {
			await()
		} else {
			others = append(others, await)
		}
	}
	for _, await := range others {
		await()
	}
	if _, err := os.Stat(network.FRRConfigFile); err == nil {
		n.loadFRRConfig()
	}
	// Daemons that read files of their own complain in their logs.
	for _, d := range n.daemons {
		for _, match := range ownFileError.FindAllStringSubmatch(d.output.String(), -1) {
			n.rejected(fmt.Sprintf("%s.conf:%s: %s rejected %q", d.name, match[1], d.name, strings.TrimSpace(match[2])))
		}
	}
}

var ownFileError = regexp.MustCompile(`ERROR: .* on config line (\d+): (.*)`)

func (n *node) launchFRR(d network.FRRDaemon) (awaitReady func()) {
	program := findFRRProgram(d.Name)
	if program == "" {
		// FRR has had mgmtd only since version 9.
		if d.Name != "mgmtd" {
			n.problem("%s is enabled, and this FRR does not have it", d.Name)
		}
		return func() {}
	}
	name := d.Name
	args := slices.Concat([]string{program}, d.Options, []string{"--log", "stdout", "-u", "root", "-g", "root"})
	if d.Instance != "" {
		name += "-" + d.Instance
		args = append(args, "-n", d.Instance)
	}
	await := n.launch(name, args, filepath.Join(frrSockets, name+".vty"))
	return func() {
		if err := await(); err != nil {
			n.problem("%s did not start: %v", name, err)
		}
	}
}

func findFRRProgram(name string) string {
	for _, dir := range FRRProgramDirs {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path
		}
	}
	return ""
}

func (n *node) loadFRRConfig() {
	p, err := n.start([]string{"vtysh", "-b"})
	if err != nil {
		n.problem("vtysh could not load frr.conf: %s", explain(err))
		return
	}
	if !p.endsWithin(readyWithin) {
		n.problem("vtysh has not loaded frr.conf after %v", readyWithin)
		return
	}
	config, _ := os.ReadFile(network.FRRConfigFile) // it only serves to quote lines
	output := p.output.String()
	rejected := slices.Concat(rejectedLines(output, string(config)), rejectedBatches(output))
	for _, text := range rejected {
		n.rejected(text)
	}
	if p.err != nil && len(rejected) == 0 {
		n.rejected("frr.conf: FRR rejected some of it: " + p.complaint())
	}
	// vtysh passes over these without a word.
	for _, name := range network.FRRDaemonsNeeded(string(config)) {
		if !slices.ContainsFunc(n.daemons, func(d *daemon) bool { return strings.HasPrefix(d.name, name) }) {
			n.rejected("frr.conf: the lines for " + name + " do nothing, since it is not running")
		}
	}
}
