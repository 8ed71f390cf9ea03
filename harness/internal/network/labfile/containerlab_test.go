package labfile_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/network/labfile"
)

const oneLink = "  links: [{endpoints: ['a:e1', 'b:e1']}]\n"

// twoNodes returns a topology in which node a has these keys. They start on line 6.
func twoNodes(keys string) string {
	return "name: x\ntopology:\n  defaults: {kind: linux}\n  nodes:\n    a:\n      " + keys + "\n    b:\n" + oneLink
}

// withLinks returns a topology whose links start on line 5.
func withLinks(links string) string {
	return "topology:\n  defaults: {kind: linux}\n  nodes: {a: , b: , sw: {kind: bridge}, me: {kind: host}}\n  links:\n" + links
}

const inheriting = `
name: x
topology:
  defaults: {image: base, exec: [one], env: {A: defaults, B: defaults}, binds: ["general:/etc/motd"]}
  kinds:
    linux: {group: G, image: of-kind, exec: [two], sysctls: {net.x: 1, net.y: 1}, env-files: [vars]}
  groups:
    G: {kind: linux, exec: [three], cmd: sleep 1, sysctls: {net.x: 2}}
    g: {kind: bridge}
  nodes:
    a:
      group: G
      exec: ["sh -c 'echo __clabNodeName__'"]
      env: {B: own}
      entrypoint: tini --
      binds: ["special:/etc/motd:ro"]
    b: {kind: linux, image: own}
` + oneLink

func TestNodesInheritFromDefaultsKindsAndGroups(t *testing.T) {
	g := NewWithT(t)
	n := read(t, tree{"x.clab.yml": inheriting, "general": "general", "special": "special", "vars": "# note\nA=file\nexport C='two words'\n"}.write(t))
	a := setupOf(t, n, "a")
	b := setupOf(t, n, "b")
	g.Expect(a.Image).To(Equal("of-kind"))
	g.Expect(a.Exec).To(Equal([][]string{{"one"}, {"two"}, {"three"}, {"sh", "-c", "echo a"}}))
	g.Expect(a.Entrypoint).To(Equal([]string{"tini", "--"}))
	g.Expect(a.Env).To(ConsistOf("A=defaults", "B=own", "C=two words"))
	g.Expect(a.Sysctls).To(ConsistOf(network.Sysctl{Key: "net.x", Value: "2"}, network.Sysctl{Key: "net.y", Value: "1"}))
	g.Expect(a.Files).To(ConsistOf(HaveField("Content", []byte("special"))))
	g.Expect(b.Image).To(Equal("own"))
	g.Expect(b.Command).To(Equal([]string{"sleep", "1"}))
	g.Expect(contentOf(b, "/etc/motd")).To(Equal("general"))
	g.Expect(n.Notes).To(BeEmpty())
}

func TestBindsAreCopied(t *testing.T) {
	g := NewWithT(t)
	dir := tree{
		"lab/x.clab.yml": twoNodes(`binds: ["../own:/srv/d/f", "../folder:/srv/d/", "__clabNodeDir__/k:/k", "__clabDir__/inventory:/i", "/lib/modules:/lib/modules", /cache]`),
		"folder/f":       "hidden", "folder/sub/data": "a\r\nb", "folder/run": "#!/bin/sh\r\n", "own": "own", "lab/clab-x/a/k": "k",
	}.write(t)
	g.Expect(os.Chmod(filepath.Join(dir, "folder/run"), 0o755)).To(Succeed())
	g.Expect(os.Symlink("../own", filepath.Join(dir, "folder/near"))).To(Succeed())
	g.Expect(os.Symlink(filepath.Join(dir, "own"), filepath.Join(dir, "folder/far"))).To(Succeed())
	g.Expect(os.Symlink(".", filepath.Join(dir, "folder/circle"))).To(Succeed())
	n := read(t, filepath.Join(dir, "lab"))
	a := setupOf(t, n, "a")
	for name, want := range map[string]string{
		"/srv/d/f": "own", "/srv/d/sub/data": "a\r\nb", "/srv/d/run": "#!/bin/sh\n", "/srv/d/near": "own", "/srv/d/far": "", "/k": "k",
	} {
		g.Expect(contentOf(a, name)).To(Equal(want), name)
	}
	g.Expect(a.Files).To(ContainElements(
		And(HaveField("Path", "/srv/d/run"), HaveField("Mode", os.FileMode(0o755))),
		And(HaveField("Path", "/cache"), HaveField("Mode", os.ModeDir|0o755))))
	g.Expect(n.Notes).To(ConsistOf(
		HaveSuffix("left out: a:/i"), HaveSuffix("not copied: /lib/modules, ../folder/circle, ../folder/far"), HaveSuffix("copies: ../folder/run")))
}

func TestABindThatIsTooLargeIsRefused(t *testing.T) {
	dir := tree{"x.clab.yml": twoNodes("binds: [big:/big]"), "big": ""}.write(t)
	NewWithT(t).Expect(os.Truncate(filepath.Join(dir, "big"), 1<<30)).To(Succeed())
	NewWithT(t).Expect(labfile.Read(dir)).Error().To(MatchError(MatchRegexp(`:6: node a: cannot bind .*big: .*64 MiB`)))
}

var everyLink = withLinks(`
    - endpoints: ["a:to-b", "b:swp1"]
    - type: veth
      mtu: 1400
      endpoints: [{node: b, interface: e2, mac: "02:00:00:00:00:07", ipv4: 198.18.0.1/24}, {node: sw, interface: p1}]
    - endpoints: ["host:h0", "a:e3"]
    - endpoints: ["a:e4", "me:h1"]
    - {type: macvlan, endpoint: {node: b, interface: e3}, host-interface: h2}
    - {type: dummy, endpoint: {node: b, interface: d0}}
`)

func TestLinksOfEveryForm(t *testing.T) {
	g := NewWithT(t)
	n := read(t, tree{"x.clab.yml": everyLink}.write(t))
	g.Expect(nodes(n)).To(Equal([]string{"a host", "b host", "sw segment"}))
	g.Expect(links(n)).To(Equal([]string{"a:to-b b:swp1 9500", "b:e2 sw:p1 1400"}))
	g.Expect(n.PortOf(1, 1).MAC.String()).To(Equal("02:00:00:00:00:07"))
	g.Expect(n.PortOf(2, 0).MAC).To(HaveLen(6))
	g.Expect(n.Notes).To(ConsistOf(
		HaveSuffix("commands are not run: me"),
		`the key "ipv4" is ignored: b:e2`,
		"links that leave the lab are not made: host:h0 to a:e3, a:e4 to me:h1, b:e3 to macvlan",
		"links of type dummy are not made: b:d0"))
}

func TestEachIgnoredThingIsSaidOnce(t *testing.T) {
	n := read(t, tree{"x.clab.yml": `
mgmt: {network: m}
topology:
  defaults: {kind: linux, memory: 1Gb}
  nodes:
    a: {mgmt-ipv4: 198.18.0.1, memory: 2Gb, ports: ["22:22"], sysctls: {kernel.panic: 1}}
    b: {mgmt-ipv4: 198.18.0.2, network-mode: none, labels: {graph-posX: 1, graph-posY: 2}}
` + oneLink}.write(t))
	g := NewWithT(t)
	g.Expect(n.Notes).To(ConsistOf(
		MatchRegexp("^no management network.*: a, b$"), `the key "memory" is ignored: a, b`,
		"no ports are published: a", HavePrefix("sysctl kernel.panic is not set")))
	g.Expect(setupOf(t, n, "a").Sysctls).To(BeEmpty())
	g.Expect(n.Graph.Routers()[1].Position).To(HaveField("Y", 2.0))
}

func TestVariablesAreFilledInAsContainerlabDoes(t *testing.T) {
	t.Setenv("LAB_SET", "set")
	n := read(t, tree{"x.clab.yml": twoNodes(`cmd: echo $LAB_SET ${LAB_SET:=no} ${LAB_UNSET:=default} $LAB_UNSET $$LAB_SET $1`)}.write(t))
	NewWithT(t).Expect(setupOf(t, n, "a").Command).To(Equal([]string{"echo", "set", "set", "default", "$LAB_UNSET", "$LAB_SET", "$1"}))
	NewWithT(t).Expect(n.Notes).To(ConsistOf(HaveSuffix("environment: LAB_SET")))
}

func TestSoftwareIsToldFromFilesCommandsAndImage(t *testing.T) {
	const config = `binds: ["frr.conf:/etc/frr/frr.conf", "start:/start"]`
	for keys, want := range map[string]string{
		"{image: private, " + config + "}":                                    "a router frr+",
		"{image: private, exec: [sh /start], " + config + "}":                 "a router frr",
		"{image: frrouting/frr, cmd: sleep infinity, " + config + "}":         "a router frr",
		"{image: frrouting/frr, cmd: /usr/lib/frr/docker-start}":              "a host frr+",
		"{image: frrouting/frr, exec: [vtysh -c 'router bgp 1']}":             "a router frr+",
		"{image: frr-team/alpine}":                                            "a host",
		`{image: private, binds: ["frr.conf:/etc/bird.conf"]}`:                "a router bird+",
		`{image: debian, binds: ["frr.conf:/r.conf"], cmd: bird -c /r.conf}`:  "a router bird",
		"{kind: frr, startup-config: frr.conf, extras: {frr: {daemons: []}}}": "a router frr+",
	} {
		n := read(t, tree{"x.clab.yml": twoNodes(keys), "frr.conf": "router ospf\n", "start": "service frr start\n"}.write(t))
		NewWithT(t).Expect(nodes(n)[0]).To(Equal(want), keys)
	}
}

func TestAPrivateImagesDaemonsFollowFromTheConfiguration(t *testing.T) {
	for image, enabled := range map[string]bool{"private": true, "frrouting/frr:v8": false} {
		n := read(t, tree{"x.clab.yml": twoNodes("{image: '" + image + "', binds: ['c:/etc/frr/frr.conf']}"), "c": "router ospf6\n"}.write(t))
		has, err := ContainElement(HaveField("Name", "ospf6d")).Match(setupOf(t, n, "a").FRRDaemons())
		NewWithT(t).Expect(has, err).To(Equal(enabled))
		NewWithT(t).Expect(len(n.Notes) == 1).To(Equal(enabled))
	}
}

func TestTimersComeFromWhereverTheConfigurationIs(t *testing.T) {
	files := tree{
		"daemons":        "bgpd=yes\r\nospfd=no\r\nfrr_profile=\"datacenter\"\r\n",
		"bgpd.conf":      "router bgp 1\n neighbor e1 interface remote-as external\n",
		"rip.conf":       "router rip\n",
		"bird/bird.conf": "include \"*.d\";\ninclude \"bird.conf\";\n",
		"bird/peer.d":    "protocol bgp { hold time 7; }",
	}
	for keys, want := range map[string]time.Duration{
		"binds: [daemons:/etc/frr/daemons, bgpd.conf:/etc/frr/bgpd.conf, rip.conf:/etc/frr/ripd.conf]":       9 * time.Second,
		"binds: [daemons:/etc/frr/daemons, rip.conf:/etc/frr/frr.conf]":                                      0,
		"{binds: [daemons:/etc/frr/daemons, rip.conf:/etc/frr/frr.conf], exec: [sed -i x /etc/frr/daemons]}": 180 * time.Second,
		"exec: [vtysh -c conf -c 'router bgp 1' -c 'neighbor n remote-as 2' -c 'timers bgp 2 6']":            6 * time.Second,
		"binds: [bird:/etc/bird]": 7 * time.Second,
	} {
		files["x.clab.yml"] = twoNodes(keys)
		NewWithT(t).Expect(read(t, files.write(t)).Timers().Detection).To(Equal(want), keys)
	}
}

func TestABadTopologyNamesItsLineNodeAndCause(t *testing.T) {
	for text, want := range map[string]string{
		twoNodes("binds: [absent:/etc/frr]"):                                      `:6: node a: cannot bind .*absent: no such file`,
		twoNodes("binds: [__clabDir__/frr.conf:/etc/frr/frr.conf]"):               `:6: node a: cannot bind .*clab-x.frr.conf`,
		twoNodes("binds: [x.clab.yml:etc]"):                                       `:6: node a: bind .* must be SOURCE:TARGET`,
		twoNodes("exec: ip link"):                                                 `:6: node a: exec must be a list`,
		twoNodes("exec: [{echo a: b}]"):                                           `:6: node a: exec must be .*quote`,
		twoNodes(`cmd: echo "open`):                                               `:6: node a: the command .* ends inside a quote`,
		twoNodes("env-files: [absent]"):                                           `:6: node a: env file .*absent: no such file`,
		twoNodes("kind: nokia_srlinux"):                                           `:5: node a: kind "nokia_srlinux" .*--attach clab:x`,
		twoNodes("image: {{ .image }}"):                                           `:6: the file is a template`,
		twoNodes("{kind: frr, extras: {frr: {daemons: [bgp]}}}"):                  `:6: node a: FRR has no daemon "bgp" \(did you mean "bgpd"`,
		withLinks("    - endpoints: ['a:e1', 'sww:e1']"):                          `:5: a link leads to "sww", which is no node \(did you mean "sw"`,
		withLinks("    - endpoints: ['a:e1', 'b']"):                               `:5: an endpoint needs a node and an interface`,
		withLinks("    - endpoints: ['a:e1']"):                                    `:5: a link needs two endpoints`,
		withLinks("    - endpoints: ['a:e1', 'b:sixteen-letters!']"):              `:5: node b: interface name .* 15 bytes`,
		withLinks("    - {endpoints: ['a:e1', 'b:e1'], mtu: 9}"):                  `:5: link a:e1 to b:e1: mtu "9"`,
		withLinks("    - {type: vxlna}"):                                          `:5: no link type "vxlna"`,
		withLinks("    - endpoints: ['a:e1', 'host:e1']"):                         `: the lab has no links between its nodes`,
		withLinks("    - endpoints: [a:e1, b:e1]\n    - endpoints: [b:e2, a:e1]"): `:6: node a: interface e1 is already used on line 5`,
		"": `: a containerlab file needs a mapping of nodes`,
	} {
		NewWithT(t).Expect(labfile.Read(tree{"x.clab.yml": text}.write(t))).Error().To(MatchError(MatchRegexp(`x\.clab\.yml`+want)), text)
	}
}

func FuzzContainerlab(f *testing.F) {
	fuzz(f, "x.clab.yml", everyLink,
		twoNodes("{binds: ['a/etc:/etc:ro'], exec: [vtysh -c 'router rip'], env: {A: b}, sysctls: {net.a: 1}, group: g}"),
		twoNodes("{kind: frr, startup-config: a.startup, extras: {frr: {daemons: [bgpd]}}}"))
}
