package frr_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/frr"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/site"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

func pair(t *testing.T, weight, reverse float64) *topologies.Graph {
	return modeltest.Graph(t, topologies.Link{A: 0, B: 1, Weight: weight, ReverseWeight: reverse})
}

func TestWeightsBecomeWholeMetricsInProportion(t *testing.T) {
	site := agents.Site{Address: netip.MustParseAddr("198.18.0.1"), Ports: []agents.SitePort{{Interface: "eth0", Weight: 2.5}}}
	for scheme, line := range map[string]string{"frr-ospf": " ip ospf cost 10\n", "frr-isis": " isis metric 10\n"} {
		launch, err := modeltest.Plan(t, frr.Schemes(), scheme, "", pair(t, 2.5, 0.75)).Daemons.Launch(site)
		NewWithT(t).Expect(launch.Files, err).To(ContainElement(HaveField("Content", ContainSubstring(line))))
	}
}

func TestWhatFRRCannotTakeIsRefused(t *testing.T) {
	g := NewWithT(t)
	g.Expect(modeltest.TryPlan(t, frr.Schemes(), "frr-ospf", "", pair(t, 40000, 0.5))).Error().To(MatchError(ContainSubstring("reach 80000, and OSPF allows 65535")))
	g.Expect(modeltest.TryPlan(t, frr.Schemes(), "frr-isis", "config=absent.conf", pair(t, 1, 1))).Error().To(MatchError(ContainSubstring("absent.conf")))
}

func daemons(t *testing.T, scheme, options string) *agents.Daemons {
	return modeltest.Plan(t, frr.Schemes(), scheme, options, pair(t, 1, 1)).Daemons
}

func write(t *testing.T, dir, name, content string) string {
	file := filepath.Join(dir, name)
	NewWithT(t).Expect(os.WriteFile(file, []byte(content), 0o755)).To(Succeed())
	return file
}

func TestWaitsFollowTheWholeConfiguration(t *testing.T) {
	oneSlowRouter := write(t, t.TempDir(), "slow.conf", "router ospf\n{{if eq .ID 1}} timers throttle spf 2000 2000 2000{{end}}\n")
	for _, c := range []struct{ scheme, options, detectionSettleQuiet string }{
		{"frr-ospf", "", "3s 550ms 3.05s"},
		{"frr-ospf", "bfd=20ms,multiplier=4", "80ms 550ms 5.05s"},
		{"frr-ospf", "config=" + oneSlowRouter, "3s 4.5s 7s"},
		{"frr-ospf", "quiet=9s", "3s 9s 9s"},
		{"frr-ospf", "quiet=0s", "3s 550ms 0s"},
		{"frr-isis", "hello=2s", "6s 2.5s 6s"},
		{"frr-bgp", "", "3s 500ms 4s"},
		{"frr-bgp", "keepalive=3s,connect=10s,advertisement-interval=1s", "9s 2.5s 14s"},
		{"frr-bgp", "unnumbered=true,bfd=50ms", "150ms 500ms 6s"},
	} {
		d := daemons(t, c.scheme, c.options)
		NewWithT(t).Expect(fmt.Sprint(d.DetectionTime, d.SettleTime, d.QuietTime)).To(Equal(c.detectionSettleQuiet), c.options)
	}
	NewWithT(t).Expect(daemons(t, "frr-ospf", "recovery=1s").RecoveryTime).To(Equal(time.Second))
}

func TestNexthopObjectsAreOffUnlessAskedFor(t *testing.T) {
	g := NewWithT(t)
	at := site.Of(pair(t, 1, 1), 0)
	g.Expect(daemons(t, "frr-ospf", "").Launch(at)).To(HaveField("Setup", ContainElement("no zebra nexthop kernel enable")))
	g.Expect(daemons(t, "frr-ospf", "nexthop-objects=true").Launch(at)).NotTo(HaveField("Setup", ContainElement(ContainSubstring("nexthop"))))
}

func TestLFAWarnsWhereItDoesNothing(t *testing.T) {
	for output, warnings := range map[string]int{"zebra version 8.4.4": 1, "zebra version 8.5": 0, "zebra version 10.2.1_git": 0, "": 1} {
		dir := t.TempDir()
		write(t, dir, "zebra", "#!/bin/sh\necho "+output+"\n")
		g := NewWithT(t)
		g.Expect(daemons(t, "frr-isis", "lfa=true,dir="+dir).Check(t.Context())).To(HaveLen(warnings), output)
		g.Expect(daemons(t, "frr-isis", "dir="+dir).Check(t.Context())).To(BeEmpty())
	}
}

func TestAnImageGetsMgmtdIfThereIsOne(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	g.Expect(daemons(t, "frr-ospf", "dir="+dir).Needs).NotTo(ContainElement(HaveSuffix("mgmtd")))
	mgmtd := write(t, dir, "mgmtd", "")
	g.Expect(daemons(t, "frr-ospf", "dir="+dir).Needs).To(ContainElement(mgmtd))
}

func TestADryRunFindsAMisspelling(t *testing.T) {
	testenv.Program(t, "vtysh")
	file := write(t, t.TempDir(), "more.conf", "router ospf\r\n{{if eq .ID 1}}\r\n maximum-pahts 2\r\n{{end}}")
	_, err := daemons(t, "frr-ospf", "config="+file).Check(t.Context())
	NewWithT(t).Expect(err).To(And(
		MatchError(agents.ErrRejected), MatchError(HaveSuffix(`more.conf:3: FRR rejected "maximum-pahts 2" on router r1: Unknown command`))))
}

func TestReviewTellsARefusalFromAdviceAndFromABrokenShell(t *testing.T) {
	const start, end = "r# configure terminal\nr(config)# a b\n", "r(config)# ! configured\n"
	g := NewWithT(t)
	review := daemons(t, "frr-ospf", "").Review
	at := site.Of(pair(t, 1, 1), 0)
	g.Expect(review(at, start+"% This command is deprecated\n"+end, true)).To(Succeed())
	g.Expect(review(at, start+"% No such thing\n"+end, true)).To(MatchError(`FRR rejected "a b" on router r0: No such thing`))
	g.Expect(review(at, start+"ripd is not running\n", false)).To(MatchError(agents.ErrRejected))
	g.Expect(review(at, start, true)).To(MatchError(agents.ErrRejected))
	g.Expect(review(at, "Exiting: failed to connect to any daemons.\n", false)).To(And(HaveOccurred(), Not(MatchError(agents.ErrRejected))))
}
