package suites_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"

	. "github.com/faultline-net/faultline/harness/spec"
)

func reach(socket string) error {
	conn, err := net.Dial("unix", socket)
	if err != nil {
		return err
	}
	return conn.Close()
}

// needRuntime makes sure that a runtime's engine is there. If no containerd
// answers, it starts one for the spec, which so begins with no images.
func needRuntime(runtime string) {
	GinkgoHelper()
	if runtime == "netns" {
		return
	}
	needRoot()
	if runtime == "docker" {
		if out, err := exec.Command(program("docker"), "version").CombinedOutput(); err != nil {
			Lacks("Docker does not answer: " + string(out))
		}
		return
	}
	if reach(os.Getenv("CONTAINERD_ADDRESS")) == nil {
		return
	}
	dir := GinkgoT().TempDir()
	socket := filepath.Join(dir, "c.sock")
	config := write(dir, "config.toml", fmt.Sprintf(`version = 2
root = "%[1]s/root"
state = "%[1]s/state"
disabled_plugins = ["io.containerd.grpc.v1.cri", "io.containerd.internal.v1.opt"]
[grpc]
address = "%[2]s"
`, dir, socket))
	session, err := gexec.Start(exec.Command(program("containerd"), "--config", config, "--log-level", "error"), GinkgoWriter, GinkgoWriter)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(func() { session.Terminate().Wait() })
	Eventually(reach).WithArguments(socket).Should(Succeed())
	GinkgoT().Setenv("CONTAINERD_ADDRESS", socket)
}

func output(name string, args ...string) string {
	GinkgoHelper()
	cmd := exec.Command(program(name), args...)
	cmd.Stderr = GinkgoWriter
	out, err := cmd.Output()
	Expect(err).NotTo(HaveOccurred())
	return string(out)
}

// containersOf lists the containers, running or not, that a process made.
func containersOf(runtime string, pid int) (names []string) {
	GinkgoHelper()
	owner := fmt.Sprintf("/%d/", pid)
	switch runtime {
	case "docker":
		for line := range strings.Lines(output("docker", "ps", "--all", "--format", `{{.Names}} {{.Label "net.faultline.owner"}}`)) {
			if strings.Contains(line, owner) {
				names = append(names, strings.Fields(line)[0])
			}
		}
	case "containerd":
		names = strings.Fields(output("ctr", "--namespace", "faultline", "containers", "list", "--quiet", `labels."net.faultline.owner"~="`+owner+`"`))
	}
	return names
}
