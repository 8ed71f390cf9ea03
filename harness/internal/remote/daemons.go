package remote

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// SiteOf describes a router to routing software.
func SiteOf(g *topologies.Graph, r topologies.RouterID) agents.Site {
	site := agents.Site{ID: r, Name: g.RouterName(r), Address: addr.Router(r), Dir: Dir}
	for _, arc := range g.Out(r) {
		site.Ports = append(site.Ports, agents.SitePort{
			Interface: addr.Interface(arc.Port), Address: addr.End(arc.ID), PeerAddress: addr.Peer(arc.ID),
			Peer: g.RouterName(arc.To), Weight: float64(arc.Cost) / float64(topologies.UnitCost),
		})
	}
	return site
}

// readyWithin bounds the wait for a daemon's Ready file.
const readyWithin = time.Minute

// launch writes the files and starts the daemons. They end with this process,
// which is the first of their PID namespace.
func (s *server) launch(l agents.Launch) error {
	if err := errors.Join(os.MkdirAll(Dir, 0o755), addGroups(l.Groups)); err != nil {
		return err
	}
	for _, f := range l.Files {
		if err := os.WriteFile(filepath.Join(Dir, f.Name), []byte(f.Content), 0o644); err != nil {
			return err
		}
	}
	log, err := os.Create(filepath.Join(Dir, "daemons.log"))
	if err != nil {
		return err
	}
	for _, c := range l.Commands {
		cmd := exec.Command(c.Args[0], c.Args[1:]...)
		cmd.Dir, cmd.Stdout = Dir, io.MultiWriter(s, log)
		cmd.Stderr, cmd.WaitDelay = cmd.Stdout, 100*time.Millisecond
		if err := cmd.Start(); err != nil {
			return err
		}
		go func() {
			why := cmp.Or(cmd.Wait(), errors.New("it must stay in the foreground"))
			s.fail(fmt.Errorf("%s ended: %w", filepath.Base(c.Args[0]), why))
		}()
		for deadline := time.Now().Add(readyWithin); c.Ready != ""; time.Sleep(10 * time.Millisecond) {
			if _, err := os.Stat(filepath.Join(Dir, c.Ready)); err == nil {
				break
			} else if time.Now().After(deadline) {
				return fmt.Errorf("%s did not start: %w", filepath.Base(c.Args[0]), err)
			}
		}
	}
	return nil
}

// addGroups makes each name stand for root's group in this router's own /etc/group.
func addGroups(names []string) error {
	if len(names) == 0 {
		return nil
	}
	old, err := os.ReadFile(groupFile)
	if err != nil {
		return err
	}
	lines := slices.DeleteFunc(strings.Split(strings.TrimSpace(string(old)), "\n"), func(line string) bool {
		name, _, _ := strings.Cut(line, ":")
		return slices.Contains(names, name)
	})
	for _, name := range names {
		lines = append(lines, name+":x:0:")
	}
	return os.WriteFile(groupFile, []byte(strings.Join(lines, "\n")+"\n"), 0o644)
}
