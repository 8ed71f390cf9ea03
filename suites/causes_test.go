package suites_test

import (
	"fmt"
	"math/rand/v2"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"

	"github.com/faultline-net/faultline/reports"
)

// plantedLab is a ring in which the flow from one router to its neighbour loses its link, and must go the long way round.
type plantedLab struct {
	kind reports.CauseKind
	// scheme and config are FRR's, and config is for the culprit alone.
	scheme, config, mode string
	// culprit is 0 for the flow's source, and 1 for the router behind it.
	culprit int
}

// plant draws the lab of one variant. Each has one fault in a network that is otherwise quick.
func plant(variant int, random *rand.Rand) plantedLab {
	delay := 600 + random.IntN(600)
	const throttle = "router ospf\n timers throttle spf %[1]d %[1]d %[1]d"
	slowSPF, slowerSPF := fmt.Sprintf(throttle, delay), fmt.Sprintf(throttle, delay+1000)
	return []plantedLab{
		{reports.SlowDetection, "frr-ospf", "", "silent", 0},
		{reports.SlowDetection, "frr-bgp", "", "silent", 0},
		{reports.SlowDetection, fmt.Sprintf("frr-ospf:bfd=%dms", delay/2), "", "silent", 0},
		{reports.SlowDetection, "frr-isis:multiplier=6", "", "silent", 0},
		{reports.SlowConvergence, "frr-ospf", slowSPF, "carrier", 0},
		{reports.SlowConvergence, "frr-ospf:bfd=150ms", slowerSPF, "silent", 0},
		{reports.MicroLoop, "frr-ospf", slowSPF, "carrier", 1},
		// The source takes nothing for its neighbour's address from the other side.
		{reports.NoBackupRoute, "frr-bgp:recovery=4s", "ip prefix-list keep deny DESTINATION/32\nip prefix-list keep permit any\n" +
			"router bgp\n address-family ipv4 unicast\n{{range .Ports}}{{if ne .Peer \"NEIGHBOUR\"}}  neighbor {{.PeerAddress}} prefix-list keep in\n{{end}}{{end}}", "carrier", 0},
		// Its zebra installs no route to that address over the other side.
		{reports.RouteNotInstalled, "frr-ospf:recovery=4s", "ip prefix-list there permit DESTINATION/32\n" +
			"{{range .Ports}}{{if ne .Peer \"NEIGHBOUR\"}}route-map fib deny 10\n match ip address prefix-list there\n match interface {{.Interface}}\nexit\n{{end}}{{end}}" +
			"route-map fib permit 20\nexit\nip protocol ospf route-map fib", "carrier", 0},
		{reports.MicroLoop, "frr-ospf:bfd=150ms", slowerSPF, "silent", 1},
	}[variant]
}

const plantedVariants = 10

// scenario returns the lab as a file's text, and the name of the router to blame.
func (p plantedLab) scenario(random *rand.Rand) (text, culprit string) {
	size := 5 + random.IntN(2)
	first := random.IntN(size)
	name := func(offset int) string { return fmt.Sprint("r", (first+offset+size)%size) }
	src, dst := name(0), name(1)
	culprit = name(-p.culprit)
	config := strings.NewReplacer("NEIGHBOUR", dst, "DESTINATION", fmt.Sprint("198.18.0.", (first+1)%size+1)).Replace(p.config)
	separator := ":"
	if strings.Contains(p.scheme, ":") {
		separator = ","
	}
	return fmt.Sprintf("format: 1\ntopology: ring:%d\nschemes: [%q]\nfiles: {planted: %q}\nflows: [[%s, %s]]\nmode: %s\nfail: link:%[4]s:%[5]s\nprobe_interval: 5ms\n",
		size, p.scheme+separator+"config=planted", fmt.Sprintf("{{if eq .Name %q}}\n%s\n{{end}}\n", culprit, config), src, dst, p.mode), culprit
}

var _ = It("names the cause that was planted in each of 20 labs", Label("netns", "causes"), func() {
	program("vtysh")
	const labs, atOnce = 2 * plantedVariants, 5
	random := rand.New(rand.NewPCG(uint64(GinkgoRandomSeed()), 0))
	dir := sharedDir()
	unknown := 0
	for first := 0; first < labs; first += atOnce {
		var sessions [atOnce]*gexec.Session
		var planted [atOnce]plantedLab
		var texts, culprits [atOnce]string
		for i := range atOnce {
			planted[i] = plant((first+i)%plantedVariants, random)
			texts[i], culprits[i] = planted[i].scenario(random)
			sessions[i] = start(command("run --json", write(dir, fmt.Sprint(first+i, ".yaml"), texts[i])))
		}
		for i, session := range sessions {
			status := 0
			if planted[i].kind == reports.NoBackupRoute || planted[i].kind == reports.RouteNotInstalled {
				status = 1
			}
			stdout, _ := finish(session, status)
			causes := parse(stdout).Runs[0].Failures[0].Causes
			Expect(causes).NotTo(BeEmpty(), texts[i])
			GinkgoWriter.Println("planted", planted[i].kind, "found", causes[0].Kind, causes[0].Message)
			if causes[0].Kind == reports.UnknownCause {
				unknown++
				continue
			}
			Expect(causes[0]).To(And(HaveField("Kind", planted[i].kind), HaveField("Router", culprits[i])), texts[i])
		}
	}
	Expect(unknown).To(BeNumerically("<=", 2))
})
