package startup

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/network"
)

func TestRejectedLinesQuoteTheConfiguration(t *testing.T) {
	const config = "hostname a\n nonsense\nrouter ospf\n network 198.18.0.0/24 area 0\n"
	const output = `line 2: % Unknown command[4]:  nonsense
% Please remove all ip ospf area commands first.
line 4: Failure to communicate[13] to ospfd, line:  network 198.18.0.0/24 area 0

line 99: % Command incomplete[4]: router
`
	g := NewWithT(t)
	g.Expect(rejectedLines(output, config)).To(Equal([]string{
		`frr.conf:2: FRR rejected "nonsense": Unknown command`,
		`frr.conf:4: FRR rejected "network 198.18.0.0/24 area 0": Please remove all ip ospf area commands first.`,
		`frr.conf:99: FRR rejected "": Command incomplete`,
	}))
	g.Expect(rejectedLines("[12|zebra] done\n", config)).To(BeEmpty())
}

func TestLinesThatAreRefusedTogetherAreListedTogether(t *testing.T) {
	const output = `% Configuration failed.

Error type: validation
Error description: Route cannot have blackhole and non-blackhole nexthops simultaneously
The following commands were dynamically grouped into the same transaction and rejected:
- ip route 198.18.9.0/24 blackhole
- ip route 198.18.9.0/24 eth1
`
	NewWithT(t).Expect(rejectedBatches(output)).To(ConsistOf(
		HavePrefix(`frr.conf: FRR rejected "ip route 198.18.9.0/24 blackhole" with "ip route 198.18.9.0/24 eth1": Route cannot`)))
}

func TestTheMainCommandIsJoinedAsAnEngineDoes(t *testing.T) {
	image := &Image{Entrypoint: []string{"init"}, Command: []string{"serve"}}
	for name, c := range map[string]struct {
		request Request
		want    []string
	}{
		"the image's own":    {Request{Image: image}, []string{"init", "serve"}},
		"another command":    {Request{Image: image, Setup: network.Setup{Command: []string{"idle"}}}, []string{"init", "idle"}},
		"another entrypoint": {Request{Image: image, Setup: network.Setup{Entrypoint: []string{"sh"}}}, []string{"sh"}},
		"no image":           {Request{Setup: network.Setup{Command: []string{"idle"}}}, []string{"idle"}},
		"FRR's supervisor":   {Request{Setup: network.Setup{Autostart: true, Command: []string{"watchfrr"}}}, nil},
	} {
		n := &node{request: c.request}
		NewWithT(t).Expect(n.mainCommand()).To(Equal(c.want), name)
	}
}

func TestAFailedCommandIsReportedOnceWithItsLastWords(t *testing.T) {
	n := &node{events: Events{Log: io.Discard}}
	n.runCommand([]string{"true"})
	for range 2 {
		n.runCommand([]string{"sh", "-c", "echo Unknown device type; exit 2"})
	}
	n.runCommand([]string{"false"})
	n.runCommand([]string{"no-such-program"})
	NewWithT(t).Expect(n.outcome.Problems).To(HaveExactElements(
		HaveSuffix("failed: Unknown device type (this kernel lacks that link type)"),
		Equal(`"false" failed: exit status 1`),
		Equal(`"no-such-program" failed: no such program is installed`)))
}

func TestOnlyRoutingSoftwareIsAService(t *testing.T) {
	n := &node{}
	g := NewWithT(t)
	g.Expect(n.serve([]string{"/bin/systemctl", "start", "apache2"})).To(ContainSubstring("only frr and bird"))
	g.Expect(n.serve([]string{"/bin/systemctl", "enable", "frr.service"})).To(BeEmpty())
	g.Expect(n.daemons).To(BeEmpty())
}

func TestAFileReplacesALinkAndLeavesItsTarget(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	g.Expect(os.WriteFile(target, []byte("old"), 0o644)).To(Succeed())
	g.Expect(os.Symlink(target, link)).To(Succeed())
	g.Expect(placeText(link, "new", 0o600)).To(Succeed())
	g.Expect(os.ReadFile(link)).To(BeEquivalentTo("new"))
	g.Expect(os.ReadFile(target)).To(BeEquivalentTo("old"))
}

func TestALoopOfLinksIsAnError(t *testing.T) {
	g := NewWithT(t)
	loop := filepath.Join(t.TempDir(), "loop")
	g.Expect(os.Symlink("loop", loop)).To(Succeed())
	g.Expect(makeDir(filepath.Join(loop, "dir"))).To(MatchError(ContainSubstring("too many symbolic links")))
}
