package labfile_test

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"golang.org/x/text/encoding/unicode"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/network/labfile"
	"github.com/faultline-net/faultline/internal/testenv"
)

// tree holds the content of files by their relative paths.
type tree map[string]string

// write returns the folder that it has put the files in.
func (files tree) write(t testing.TB) string {
	dir := t.TempDir()
	for name, content := range files {
		file := filepath.Join(dir, name)
		NewWithT(t).Expect(os.MkdirAll(filepath.Dir(file), 0o755)).To(Succeed())
		NewWithT(t).Expect(os.WriteFile(file, []byte(content), 0o644)).To(Succeed())
	}
	return dir
}

func read(t *testing.T, path string) *network.Network {
	t.Helper()
	n, err := labfile.Read(path)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return n
}

func setupOf(t *testing.T, n *network.Network, name string) *network.Setup {
	t.Helper()
	id, err := n.Graph.Find(name)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return n.Nodes[id].Setup
}

func contentOf(s *network.Setup, name string) string {
	content, _ := s.File(name)
	return content
}

// nodes gives each node as its name, its role, its software, and "+" if that starts by itself.
func nodes(n *network.Network) []string {
	var list []string
	for id, node := range n.Nodes {
		text := n.Graph.Routers()[id].Name + " " + string(node.Role)
		if node.Setup != nil && node.Setup.Software != network.NoSoftware {
			text += " " + string(node.Setup.Software)
		}
		if node.Setup != nil && node.Setup.Autostart {
			text += "+"
		}
		list = append(list, text)
	}
	return list
}

// links gives each link as its two ends and its MTU.
func links(n *network.Network) []string {
	var list []string
	for _, arc := range n.Graph.Arcs() {
		if arc.ID > arc.ID.Reverse() {
			continue
		}
		near := n.Port(arc.ID)
		far := n.Peer(arc.ID)
		list = append(list, fmt.Sprintf("%s:%s %s:%s %d", n.Graph.RouterName(arc.From), near.Name, n.Graph.RouterName(arc.To), far.Name, near.MTU))
	}
	return list
}

// summary counts the roles and the links, and gives the detection time and the delay.
func summary(n *network.Network) string {
	all := strings.Join(nodes(n), "\n") + "\n"
	timers := n.Timers()
	return fmt.Sprintf("%d FRR, %d hosts, %d segments, %d links, %v, %v",
		strings.Count(all, " router frr"), strings.Count(all, " host\n"), strings.Count(all, " segment\n"),
		n.Graph.NumLinks(), timers.Detection, timers.Delay)
}

func example(name string) string { return filepath.Join(testenv.Root(), "examples", "labs", name) }

func TestTheExamplesReadWithNothingIgnored(t *testing.T) {
	for name, want := range map[string]string{
		"fabric": "5 FRR, 3 hosts, 0 segments, 9 links, 3s, 0s",
		"evpn":   "4 FRR, 2 hosts, 0 segments, 6 links, 3s, 0s",
		"campus": "3 FRR, 3 hosts, 1 segments, 8 links, 3s, 50ms",
	} {
		n := read(t, example(name))
		NewWithT(t).Expect(summary(n)).To(Equal(want), name)
		NewWithT(t).Expect(n.Notes).To(BeEmpty(), name)
	}
}

func TestPublicLabsRead(t *testing.T) {
	for name, want := range map[string]string{
		"bgp-dc":                 "5 FRR, 6 hosts, 0 segments, 12 links, 9s, 0s",
		"frr01":                  "3 FRR, 3 hosts, 0 segments, 6 links, 40s, 10.05s",
		"ospf-basics":            "3 FRR, 0 hosts, 0 segments, 3 links, 40s, 10.05s",
		"ospf-ring":              "3 FRR, 3 hosts, 0 segments, 6 links, 40s, 11.05s",
		"ospf-triangle/topology": "3 FRR, 0 hosts, 0 segments, 3 links, 40s, 10.05s",
	} {
		n := read(t, testenv.Data(t, "labs", name))
		NewWithT(t).Expect(summary(n)).To(Equal(want), name)
		NewWithT(t).Expect(nodes(n)).NotTo(ContainElement(HaveSuffix("frr")), name)
	}
}

func TestALabSavedOnWindowsIsTheSameLab(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for _, name := range []string{"evpn", "campus"} {
		for _, wide := range []bool{false, true} {
			g := NewWithT(t)
			saved := tree{}
			g.Expect(filepath.WalkDir(example(name), func(file string, entry os.DirEntry, err error) error {
				if err != nil || entry.IsDir() {
					return err
				}
				content, err := os.ReadFile(file)
				text := strings.ReplaceAll(string(content), "\n", "\r\n")
				if wide {
					text, err = utf16.String(text)
				}
				saved[strings.TrimPrefix(file, example(name))] = text
				return err
			})).To(Succeed())
			want := read(t, example(name))
			got := read(t, saved.write(t))
			g.Expect(links(got)).To(Equal(links(want)))
			g.Expect(got.Notes).To(ConsistOf(HavePrefix("Windows line ends")))
			for id, node := range want.Nodes {
				if node.Setup == nil {
					continue
				}
				g.Expect(got.Nodes[id].Setup.Commands()).To(Equal(node.Setup.Commands()))
				for _, f := range node.Setup.Files {
					g.Expect(contentOf(got.Nodes[id].Setup, f.Path)).To(Equal(string(f.Content)))
				}
			}
		}
	}
}

func TestIsTellsALabFromOtherFiles(t *testing.T) {
	const topology = "name: x\ntopology:\n  nodes: {a: {}}\n"
	dir := tree{
		"one/x.clab.yaml": "", "two/lab.conf": "", "plain.yml": topology,
		"scenario.yaml": topology + "schemes: [spf]\n", "graph.yaml": "links: [[a, b]]", "none/bird.conf": "",
	}.write(t)
	for name, want := range map[string]bool{
		"one": true, "one/x.clab.yaml": true, "two": true, "two/lab.conf": true, "plain.yml": true, "absent.clab.yml": true,
		"scenario.yaml": false, "graph.yaml": false, "none": false, "none/bird.conf": false, "ring:4": false,
	} {
		NewWithT(t).Expect(labfile.Is(filepath.Join(dir, name))).To(Equal(want), name)
	}
}

// fuzz reads any text as the file with this name. Whatever is accepted must be fit to build.
func fuzz(f *testing.F, name string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	dir := tree{"lab/a/etc/frr/frr.conf": "router bgp 1\n", "lab/a.startup": "ip link\n"}.write(f)
	f.Fuzz(func(t *testing.T, text string) {
		if reachesOut.MatchString(text) {
			t.Skip("it could name a file outside the test's folder")
		}
		file := filepath.Join(dir, "lab", name)
		g := NewWithT(t)
		g.Expect(os.WriteFile(file, []byte(text), 0o644)).To(Succeed())
		n, err := labfile.Read(file)
		if err != nil {
			g.Expect(err.Error()).To(HavePrefix(file))
			return
		}
		taken := map[string]bool{}
		for _, arc := range n.Graph.Arcs() {
			port := n.Port(arc.ID).Name
			g.Expect(len(port)).To(And(BeNumerically(">", 0), BeNumerically("<", 16)))
			g.Expect(taken).NotTo(HaveKey(fmt.Sprint(arc.From, ":", port)))
			taken[fmt.Sprint(arc.From, ":", port)] = true
		}
		for _, node := range n.Nodes {
			g.Expect(node.Setup == nil).To(Equal(node.Role == network.Segment))
			if node.Setup != nil {
				for _, f := range node.Setup.Files {
					g.Expect(f.Path).To(And(HavePrefix("/"), Equal(path.Clean(f.Path))))
				}
			}
		}
		g.Expect(n.Timers().Detection).To(BeNumerically(">=", 0))
	})
}

// reachesOut matches a parent folder, a variable, an escape, and a slash that starts a source.
var reachesOut = regexp.MustCompile(`\.\.|[~$\\\x00]|(^|[^\w:|])/`)
