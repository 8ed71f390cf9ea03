package labfile_test

import (
	"os/exec"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/network/labfile"
	"github.com/faultline-net/faultline/internal/testenv"
)

const everyDomain = `LAB_NAME='demo'
LAB_AUTHOR="A. N. Other" # a comment
a[1]="pair/02:00:00:00:00:01"
b[0]=pair # a comment
  a[0] = 'c'
b[1]="c"
c[0]=c
c[1]=stub
`

func TestDomainsBecomeLinksAndSegments(t *testing.T) {
	g := NewWithT(t)
	n := read(t, tree{"lab.conf": everyDomain}.write(t))
	g.Expect(n.Graph.Name()).To(Equal("demo"))
	g.Expect(nodes(n)).To(Equal([]string{"a host", "b host", "c host", "c-2 segment", "stub segment"}))
	g.Expect(links(n)).To(Equal([]string{"a:eth1 b:eth0 0", "a:eth0 c-2:eth0 0", "b:eth1 c-2:eth1 0", "c:eth0 c-2:eth2 0", "c:eth1 stub:eth0 0"}))
	g.Expect(n.PortOf(0, 0).MAC.String()).To(Equal("02:00:00:00:00:01"))
	g.Expect(n.Notes).To(ConsistOf(HaveSuffix(`"c" is c-2`)))
}

const everyOption = `a[0]=L
b[0]=L
a[image]=kathara/frr
b[image]=kathara/frr
a[sysctl]="net.ipv4.ip_forward=0"
a[ipv6]=False
a[env]="A=b=c"
a[exec]="echo last"
a[bridged]=true
b[mem]=64m
`

func TestADeviceGetsItsOptionsFoldersAndScripts(t *testing.T) {
	g := NewWithT(t)
	n := read(t, tree{
		"lab.conf": everyOption, "a/etc/frr/daemons": "ripd=yes", "shared/notes": "for all", "lab.dep": "", "z.startup": "",
		"shared.startup": "echo first\r\nexit\r\n", "a.startup": "cat <<END\r\nsecond\r\nEND", "b.startup": "# systemctl start frr",
	}.write(t))
	g.Expect(nodes(n)).To(Equal([]string{"a router frr", "b host"}))
	a := setupOf(t, n, "a")
	b := setupOf(t, n, "b")
	g.Expect(a.Env).To(ConsistOf("A=b=c"))
	noIPv6 := network.Sysctl{Key: "net.ipv6.conf.all.disable_ipv6", Value: "1"}
	forwarding := network.Sysctl{Key: "net.ipv4.ip_forward", Value: "1"}
	g.Expect(a.Sysctls).To(And(ContainElement(noIPv6), Not(ContainElement(forwarding))))
	g.Expect(b.Sysctls).To(And(Not(ContainElement(noIPv6)), ContainElement(forwarding)))
	g.Expect(contentOf(a, "/etc/frr/daemons")).To(Equal("ripd=yes"))
	g.Expect(contentOf(b, "/shared/notes")).To(Equal("for all"))
	g.Expect(n.Notes).To(ConsistOf(
		MatchRegexp("^no management.*: a$"), `the option "mem" is ignored: b`, ContainSubstring("own copy"), HavePrefix("lab.dep"), HaveSuffix(": z.startup")))

	sh := testenv.Program(t, "sh")
	g.Expect(exec.Command(sh, "-c", a.Script).Output()).To(BeEquivalentTo("first\nsecond\nlast\n"))
	g.Expect(exec.Command(sh, "-c", b.Script).Output()).To(BeEquivalentTo("first\n"))
}

func TestANodeWithTwoPortsIsARouterOnlyIfItPassesTrafficOn(t *testing.T) {
	for script, want := range map[string]string{
		"ip addr add 198.18.0.7/24 dev eth0": "m host",
		"ip addr add 198.18.0.1/24 dev eth0": "m router",
		"ifconfig eth0 198.18.0.1/24 up":     "m router",
		"sysctl -w net.ipv4.ip_forward=1":    "m router",
		"sysctl -w net.ipv4.ip_forward=0":    "m host",
		"ip link add br0 type bridge":        "m router",
		"ip link set eth0 master bond0":      "m host",
		"/etc/init.d/frr start":              "m router frr",
		"systemctl start bird":               "m router bird",
	} {
		n := read(t, tree{"lab.conf": "m[0]=A\nm[1]=B\np[0]=A\nq[0]=B\n", "p.startup": "route add default gw 198.18.0.1", "m.startup": script}.write(t))
		NewWithT(t).Expect(nodes(n)[:2]).To(Equal([]string{want, "p host"}), script)
	}
}

func TestABadLabConfNamesItsLineNodeAndCause(t *testing.T) {
	for line, want := range map[string]string{
		"a[0]=B":                   `:2: node a: interface eth0 is already used on line 1`,
		`a[1]="B`:                  `:2: node a: .* is no name for a collision domain`,
		"a[1]=B/01:00:00:00:00:01": `:2: node a: .* is not a unicast MAC address`,
		"a[ipv6]=maybe":            `:2: node a: ipv6 must be true or false`,
		"a[sysctl]=net.x":          `:2: node a: sysctl must be NAME=value`,
		"a[volume]=absent|/v":      `:2: node a: cannot copy the volume .*absent: no such file`,
		"shared[0]=A":              `:2: no node can be named "shared"`,
		"a eth1 B":                 `:2: "a eth1 B" is neither`,
	} {
		NewWithT(t).Expect(labfile.Read(tree{"lab.conf": "a[0]=A\n" + line}.write(t))).Error().To(MatchError(MatchRegexp(`lab\.conf`+want)), line)
	}
}

func FuzzKathara(f *testing.F) {
	fuzz(f, "lab.conf", everyDomain, everyOption, "a[0]=A\na[volume]=a|/v")
}
