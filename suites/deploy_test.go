package suites_test

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

// labPlan is a lab that Faultline can build from a file, and that a spec can start by other means.
type labPlan struct {
	// links holds their ends, each as NODE:PORT.
	links    [][2]string
	commands map[string][]string
}

func (p labPlan) nodes() []string { return slices.Sorted(maps.Keys(p.commands)) }

// writeFile writes the plan for containerlab.
func (p labPlan) writeFile(dir string) string {
	var text strings.Builder
	text.WriteString("name: plan\ntopology:\n  nodes:\n")
	for _, node := range p.nodes() {
		fmt.Fprintf(&text, "    %s:\n      kind: linux\n      exec:\n", node)
		for _, line := range p.commands[node] {
			fmt.Fprintf(&text, "        - %q\n", line)
		}
	}
	text.WriteString("  links:\n")
	for _, ends := range p.links {
		fmt.Fprintf(&text, "    - endpoints: [%q, %q]\n", ends[0], ends[1])
	}
	return write(dir, "plan.clab.yml", text.String())
}

// deployment is a lab that Faultline did not build.
type deployment struct {
	// source is what --attach takes.
	source string
	// namespaces holds the path of each node's.
	namespaces map[string]string
	// lastIndex is the highest interface index given out. The kernel reports a lost
	// carrier late if both ends of a link have the same one.
	lastIndex int
}

func newDeployment(source string) *deployment {
	return &deployment{source: source, namespaces: map[string]string{}, lastIndex: 10}
}

// uniqueName tells this process's namespaces and containers from any other's.
func uniqueName() string { return fmt.Sprint("fltest", os.Getpid()) }

func addNamespace(name string) string {
	GinkgoHelper()
	output("ip", "netns", "add", name)
	DeferCleanup(func() { output("ip", "netns", "delete", name) })
	return "/run/netns/" + name
}

// inNamespaces makes a named namespace for each node.
func inNamespaces(nodes []string) *deployment {
	GinkgoHelper()
	needRoot()
	prefix := uniqueName() + "-"
	d := newDeployment("netns:" + prefix)
	for _, node := range nodes {
		d.namespaces[node] = addNamespace(prefix + node)
	}
	return d
}

// inContainers starts a container for each node, with no network and containerlab's labels.
func inContainers(nodes []string) *deployment {
	GinkgoHelper()
	needRuntime("docker")
	image := loadImageWithIP("monitor", "netconf")
	d := newDeployment("clab:" + uniqueName())
	for _, node := range nodes {
		name := "clab-" + uniqueName() + "-" + node
		output("docker", "run", "--detach", "--network", "none", "--name", name,
			"--label", "containerlab="+uniqueName(), "--label", "clab-node-name="+node, "--entrypoint", "/bin/sleep", image, "600")
		DeferCleanup(func() { output("docker", "rm", "--force", name) })
		pid := strings.TrimSpace(output("docker", "inspect", "--format", "{{.State.Pid}}", name))
		d.namespaces[node] = "/proc/" + pid + "/ns/net"
		d.in(node, "sysctl -w net.ipv6.conf.all.disable_ipv6=0")
	}
	return d
}

// in runs a command, which is split at spaces, in a node's network namespace.
func (d *deployment) in(node, line string, more ...string) string {
	GinkgoHelper()
	return output("nsenter", slices.Concat([]string{"--net=" + d.namespaces[node]}, strings.Fields(line), more)...)
}

// join makes a veth pair between two ends, each as NODE:PORT.
func (d *deployment) join(ends [2]string) {
	GinkgoHelper()
	a, aPort, _ := strings.Cut(ends[0], ":")
	b, bPort, _ := strings.Cut(ends[1], ":")
	d.lastIndex += 2
	d.in(a, fmt.Sprintf("ip link add %s index %d type veth peer name %s index %d netns %s", aPort, d.lastIndex-1, bPort, d.lastIndex, d.namespaces[b]))
	d.in(a, "ip link set up dev "+aPort)
	d.in(b, "ip link set up dev "+bPort)
}

func (d *deployment) deploy(p labPlan) {
	GinkgoHelper()
	for _, ends := range p.links {
		d.join(ends)
	}
	for _, node := range p.nodes() {
		d.in(node, "ip link set up dev lo")
		for _, line := range p.commands[node] {
			d.in(node, line)
		}
	}
}

// startFRR runs zebra and bgpd in a node, with files of their own.
func (d *deployment) startFRR(node, config string) {
	GinkgoHelper()
	program("vtysh")
	const script = `set -e
for dir in /run /etc/frr /var/tmp; do mount -t tmpfs none $dir; done
install -d -o frr -g frr /run/frr
cp "$0" /etc/frr/frr.conf
touch /etc/frr/vtysh.conf
for daemon in zebra bgpd; do /usr/lib/frr/$daemon --daemon --vty_port 0; done
vtysh --boot
echo started
exec sleep 600`
	session := start(exec.Command(program("nsenter"), "--net="+d.namespaces[node],
		"unshare", "--mount", "--pid", "--fork", "--kill-child", "sh", "-c", script, config))
	Eventually(session.Out.Contents).Should(ContainSubstring("started"))
}

// state is all that an attached lab must keep.
func (d *deployment) state() string {
	GinkgoHelper()
	var lines []string
	for node := range d.namespaces {
		for _, query := range []string{"ip -brief address", "ip route show table all", "nft list tables", "sysctl --all --pattern keep_addr"} {
			for line := range strings.Lines(d.in(node, query)) {
				words := strings.Fields(line)
				slices.Sort(words)
				lines = append(lines, node+": "+strings.Join(words, " "))
			}
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// loadImageWithIP gives Docker an image of this machine's ip and sleep. Its entry point is ip with the arguments.
func loadImageWithIP(args ...string) string {
	GinkgoHelper()
	files := map[string]string{"/bin/ip": program("ip"), "/bin/sleep": program("sleep")}
	for _, library := range regexp.MustCompile(`\s(/\S+) \(`).FindAllStringSubmatch(output("ldd", program("ip")), -1) {
		files[library[1]] = library[1]
	}
	var layer bytes.Buffer
	archive := tar.NewWriter(&layer)
	for name, source := range files {
		content, err := os.ReadFile(source)
		Expect(err).NotTo(HaveOccurred())
		Expect(archive.WriteHeader(&tar.Header{Name: name[1:], Mode: 0o755, Size: int64(len(content))})).To(Succeed())
		Expect(archive.Write(content)).To(Equal(len(content)))
	}
	Expect(archive.Close()).To(Succeed())
	entryPoint, err := json.Marshal(append([]string{"/bin/ip"}, args...))
	Expect(err).NotTo(HaveOccurred())
	file := filepath.Join(GinkgoT().TempDir(), "layer.tar")
	Expect(os.WriteFile(file, layer.Bytes(), 0o600)).To(Succeed())
	image := "faultline.invalid/ip:" + uniqueName()
	output("docker", "import", "--change", "ENTRYPOINT "+string(entryPoint), file, image)
	DeferCleanup(func() { output("docker", "rmi", image) })
	return image
}
