package suites_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/images"
)

// ownDocker starts an engine in namespaces of its own, with no network but a
// loopback, and points the docker command at it. All of it ends with the spec.
func ownDocker() {
	GinkgoHelper()
	needRoot()
	dir := GinkgoT().TempDir()
	cmd := exec.Command("sh", "-ec", `mount --make-rprivate /; mount -t proc proc /proc; mount -t tmpfs tmpfs /run; "$1" link set lo up
		exec "$2" --config-file "$3" --data-root "$0/data" --host "unix://$0/d.sock" --bridge none --iptables=false --log-level error`,
		dir, program("ip"), program("dockerd"), write(dir, "daemon.json", "{}"))
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS | syscall.CLONE_NEWPID}
	session := start(cmd)
	DeferCleanup(func() { session.Terminate().Wait() })
	Eventually(reach).WithArguments(filepath.Join(dir, "d.sock")).Should(Succeed())
	GinkgoT().Setenv("DOCKER_HOST", "unix://"+filepath.Join(dir, "d.sock"))
}

var _ = It("runs a sweep's shards as a Swarm job, and merges them", Label("docker", "swarm", "mrc"), func() {
	ownDocker()
	output("docker", "swarm", "init", "--advertise-addr", "127.0.0.1", "--listen-addr", "127.0.0.1")

	image, err := images.Router("/bin/sh", program("mount"), executable)
	Expect(err).NotTo(HaveOccurred())
	archive, err := os.Create(filepath.Join(GinkgoT().TempDir(), "image.tar"))
	Expect(err).NotTo(HaveOccurred())
	Expect([]error{image.Archive(archive), archive.Close()}).To(HaveEach(Succeed()))
	output("docker", "load", "--input", archive.Name())
	// The same, with faultline on its path. Swarm does not try to pull an image named by its ID.
	output("docker", "create", "--name", "base", image.Reference)
	id := output("docker", "commit", "--change", "ENV PATH=/bin:/usr/bin:"+filepath.Dir(executable), "base")

	results := GinkgoT().TempDir()
	finish(start(exec.Command("../examples/sharding/swarm.sh", strings.TrimSpace(id), results, "3", "cost239", "--scheme", "mrc")), 0)
	shards, err := filepath.Glob(filepath.Join(results, "shard-*"))
	Expect(shards, err).To(HaveLen(3))
	merged := parse(faultline("merge --json", shards...))
	Expect(merged).To(And(Hold(), Recover()))
	Expect(merged.Runs[0].Summary).To(And(HaveField("Failures", 37), HaveField("Checked", 37*110)))
})
