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
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/linux"
	"github.com/faultline-net/faultline/harness/internal/routing/builtin"
	"github.com/faultline-net/faultline/harness/internal/routing/daemons"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/site"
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
	*builtin.Routing
	daemons *daemons.Routing
}

func (m mixed) Boot(ctx context.Context, id topologies.RouterID, node lab.Node) error {
	if id == 0 {
		// As a mere namespace, the node has its agent run in this process.
		return m.Routing.Boot(ctx, id, struct{ lab.Node }{node})
	}
	return m.daemons.Boot(ctx, id, node)
}

func TestBFDWorksWithFRR(t *testing.T) {
	vtysh := testenv.Program(t, "vtysh")
	if err := machine.CanMakeLabs(); err != nil {
		testenv.Lacks(t, err.Error())
	}
	g, ctx := NewWithT(t), t.Context()
	pair, err := topologies.New("pair", make([]topologies.Router, 2), []topologies.Link{{A: 0, B: 1}})
	g.Expect(err).NotTo(HaveOccurred())
	described, err := network.Generate(pair)
	g.Expect(err).NotTo(HaveOccurred())

	// FRR as frr-ospf starts it, with a fixed BFD peer and without OSPF.
	frr := modeltest.Plan(t, catalog.Schemes(), "frr-ospf", "bfd=100ms", pair).Daemons
	second := site.Of(pair, 1)
	launch, err := frr.Launch(second)
	g.Expect(err).NotTo(HaveOccurred())
	peer := fmt.Sprintf("peer %s interface eth0", second.Ports[0].PeerAddress)
	launch.Setup = slices.Insert(launch.Setup, len(launch.Setup)-2, "-c", "no router ospf", "-c", "bfd", "-c", peer, "-c", "profile fast")
	software := mixed{
		Routing: builtin.New(builtin.Config{
			Network: described,
			Plan:    modeltest.Plan(t, catalog.Schemes(), "spf", "", pair),
			Driver:  linux.Driver,
			BFD:     bfd.Timers{Interval: 100 * time.Millisecond, Multiplier: 3},
		}),
		daemons: daemons.New(daemons.Config{Daemons: frr, Sites: []agents.Site{1: second}, Launches: []agents.Launch{1: launch}}),
	}
	l, err := lab.Build(ctx, lab.Config{Network: described, Runtime: remote.Sandboxes{Graph: pair, Logs: remote.NewLogs(pair)}, Software: software})
	g.Expect(err).NotTo(HaveOccurred())
	defer func() { g.Expect(l.Close()).To(Succeed()) }()

	theirs := func() ([]byte, error) {
		dir := l.Node(1).(interface{ Dir() string }).Dir()
		return exec.Command(vtysh, "--vty_socket", dir, "-d", "bfdd", "-c", "show bfd peers json").Output()
	}
	// Each direction in turn, so that each side once finds the silence itself and once is told.
	for arc := range topologies.ArcID(2) {
		g.Eventually(theirs, 20*time.Second, 100*time.Millisecond).Should(And(ContainSubstring(`"status":"up"`), ContainSubstring(`"remote-transmit-interval":100,`)))
		software.Notices()
		g.Consistently(software.Notices, time.Second).Should(BeEmpty())

		g.Expect(lab.Set(ctx, l, fault.Parts{{Target: fault.Target{Arc: arc}, Mode: fault.OneWay}})).Error().NotTo(HaveOccurred())
		g.Eventually(software.Notices, 2*time.Second).Should(ConsistOf(HaveField("Arc", topologies.ArcID(0))))
		g.Eventually(theirs, 5*time.Second, 100*time.Millisecond).Should(MatchRegexp(`"status":"(down|init)"`))
		g.Expect(lab.Set(ctx, l, nil)).Error().NotTo(HaveOccurred())
	}
}
