package remote_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/router"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/linux"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/internal/userns"
	"github.com/faultline-net/faultline/topologies"
)

func TestMain(m *testing.M) {
	remote.ServeIfAsked()
	userns.Enter()
	os.Exit(m.Run())
}

// mixed runs Faultline's agent on router 0 and the daemons on router 1.
type mixed struct {
	remote.Sandboxes
	daemons *agents.Plan
}

type daemonRouter struct {
	lab.Router
	plan *agents.Plan
}

func (m mixed) Create(ctx context.Context, r topologies.RouterID) (lab.Router, error) {
	if r == 0 {
		return lab.Namespaces{}.Create(ctx, r)
	}
	router, err := m.Sandboxes.Create(ctx, r)
	return daemonRouter{router, m.daemons}, err
}

func (d daemonRouter) Boot(ctx context.Context, c router.Config) error {
	c.Plan = d.plan
	return d.Router.Boot(ctx, c)
}

func TestBFDWorksWithFRR(t *testing.T) {
	vtysh := testenv.Program(t, "vtysh")
	if err := machine.CanMakeLabs(); err != nil {
		testenv.Lacks(t, err.Error())
	}
	g, ctx := NewWithT(t), t.Context()
	network, err := topologies.New("pair", make([]topologies.Router, 2), []topologies.Link{{A: 0, B: 1}})
	g.Expect(err).NotTo(HaveOccurred())

	// FRR as frr-ospf starts it, with a fixed BFD peer and without OSPF.
	frr := modeltest.Plan(t, catalog.Schemes(), "frr-ospf", "bfd=100ms", network)
	launch := frr.Daemons.Launch
	frr.Daemons.Launch = func(site agents.Site) (agents.Launch, error) {
		l, err := launch(site)
		peer := fmt.Sprintf("peer %s interface eth0", site.Ports[0].PeerAddress)
		l.Setup = slices.Insert(l.Setup, len(l.Setup)-2, "-c", "no router ospf", "-c", "bfd", "-c", peer, "-c", "profile fast")
		return l, err
	}
	l, err := lab.Build(ctx, lab.Config{
		Graph: network, Plan: modeltest.Plan(t, catalog.Schemes(), "spf", "", network), Driver: linux.Driver,
		Runtime: mixed{remote.Sandboxes{Logs: remote.NewLogs(network)}, frr}, BFD: bfd.Timers{Interval: 100 * time.Millisecond, Multiplier: 3},
	})
	g.Expect(err).NotTo(HaveOccurred())
	defer func() { g.Expect(l.Close()).To(Succeed()) }()

	theirs := func() ([]byte, error) {
		dir := l.Router(1).(daemonRouter).Router.(interface{ Dir() string }).Dir()
		return exec.Command(vtysh, "--vty_socket", dir, "-d", "bfdd", "-c", "show bfd peers json").Output()
	}
	// Each direction in turn, so that each side once finds the silence itself and once is told.
	for arc := range topologies.ArcID(2) {
		g.Eventually(theirs, 20*time.Second, 100*time.Millisecond).Should(And(ContainSubstring(`"status":"up"`), ContainSubstring(`"remote-transmit-interval":100,`)))
		l.Alarms()
		g.Consistently(l.Alarms, time.Second).Should(BeEmpty())

		g.Expect(l.Set(ctx, fault.Parts{{Target: fault.Target{Arc: arc}, Mode: fault.OneWay}})).To(Succeed())
		g.Eventually(l.Alarms, 2*time.Second).Should(ConsistOf(topologies.ArcID(0)))
		g.Eventually(theirs, 5*time.Second, 100*time.Millisecond).Should(MatchRegexp(`"status":"(down|init)"`))
		g.Expect(l.Set(ctx, nil)).To(Succeed())
	}
}
