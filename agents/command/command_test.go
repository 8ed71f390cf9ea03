package command_test

import (
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/command"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

var site = agents.Site{Name: "r1", Address: netip.MustParseAddr("198.18.0.2"), Ports: []agents.SitePort{{Interface: "eth0", Weight: 1}}}

func plan(t *testing.T, options string) (*agents.Plan, error) {
	g, err := topologies.Load("ring:3")
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return modeltest.TryPlan(t, command.Schemes(), "command", options, g)
}

func TestEachRouterGetsItsOwnCommandAndFile(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	t.Chdir(dir)
	g.Expect(os.WriteFile("daemon.conf", []byte("{{range .Ports}}{{.Interface}} cost {{metric .Weight}}{{end}}"), 0o600)).To(Succeed())
	p, err := plan(t, "run=./daemon --id {{.Address}},config=daemon.conf,needs=ip,recovery=3s")
	g.Expect(err).NotTo(HaveOccurred())

	program := filepath.Join(dir, "daemon")
	g.Expect(p.Daemons.Needs).To(Equal([]string{program, "ip"}))
	g.Expect(p.Daemons.RecoveryTime).To(Equal(3 * time.Second))
	launch, err := p.Daemons.Launch(site)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(launch.Files).To(Equal([]agents.File{{Name: "config", Content: "eth0 cost 1"}}))
	g.Expect(launch.Commands).To(Equal([]agents.Command{{Args: []string{program, "--id", "198.18.0.2"}}}))
}

func TestBadOptions(t *testing.T) {
	g := NewWithT(t)
	for options, want := range map[string]string{
		"":                             "option run is missing",
		"run=bird,config=no-such.conf": "no-such.conf",
		"run=bird {{.Name":             "unclosed action",
	} {
		g.Expect(plan(t, options)).Error().To(MatchError(ContainSubstring(want)))
	}

	p, err := plan(t, "run=bird {{.Colour}}")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(p.Daemons.Launch(site)).Error().To(MatchError(ContainSubstring("Colour")))
}
