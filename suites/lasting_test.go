package suites_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
)

// ownLabs keeps a spec's lasting labs apart from any others, and removes them.
func ownLabs() string {
	dir, err := os.MkdirTemp("", "labs")
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(os.RemoveAll, dir)
	GinkgoT().Setenv("FAULTLINE_STATE", dir)
	DeferCleanup(func() { Expect(command("down --all").Run()).To(Succeed()) })
	return dir
}

type listedLab struct {
	Name, Problem string
	Failed        []string
	PID           int
}

func labs() (listed []listedLab) {
	GinkgoHelper()
	Expect(json.Unmarshal([]byte(faultline("ls --json")), &listed)).To(Succeed())
	return listed
}

func alive(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

// The receiver prints a line when it listens, another when half has come, and then the count.
const (
	tcpReceiver = `import socket
s = socket.create_server(("", 5001)); print("listening", flush=True)
c, n = s.accept()[0], 0
while b := c.recv(65536):
    if n < 500000 <= n + len(b): print("under way", flush=True)
    n += len(b)
print("received", n)`
	tcpSender = `import socket, sys
socket.create_connection((sys.argv[1], 5001)).sendall(bytes(3000000))`
)

var _ = Describe("a lasting lab", Label("cli", "mrc"), func() {
	var state string
	BeforeEach(func() { state = ownLabs() })

	for _, runtime := range []string{"netns", "docker", "containerd"} {
		It("is broken, inspected and mended by hand on "+runtime+", and TCP lives through it", Label(runtime), func() {
			needRuntime(runtime)
			faultline("up ring:4 --scheme mrc --name demo --link-rate 10Mbit --bfd 3x100ms --runtime " + runtime)
			Expect(faultline("trace demo r0 r1")).To(MatchRegexp(`^1 +r0 > r1 +link:r0:r1 +tag 0\ndelivered\n$`))
			Expect(faultline("tables demo r0")).To(MatchRegexp(`any +0 +r1 +eth0\(r1\), else eth1\(r3\) tag \d`))

			python := program("python3")
			receiver := start(command("exec demo r1 --", python, "-c", tcpReceiver))
			Eventually(receiver.Out).Should(gbytes.Say("listening"))
			sender := start(command("exec demo r0 --", python, "-c", tcpSender, "{r1}"))
			Eventually(receiver.Out).Should(gbytes.Say("under way"))
			Expect(faultline("fail demo link:r0:r1")).To(ContainSubstring("link:r0:r1"))
			Expect(receiver.Out).NotTo(gbytes.Say("received"))
			finish(sender, 0)
			Eventually(receiver.Out).Should(gbytes.Say("received 3000000"))

			Expect(faultline("trace demo r0 r1")).To(MatchRegexp(`3 +r2 > r1 +link:r1:r2 +tag [1-9]`))
			Expect(labs()).To(ConsistOf(HaveField("Failed", []string{"link:r0:r1"})))
			faultline("restore demo link:r1:r0")
			Expect(faultline("trace demo r0 r1")).To(HavePrefix("1  r0 > r1"))
			pid := labs()[0].PID
			faultline("down demo")
			Expect(labs()).To(BeEmpty())
			Expect(containersOf(runtime, pid)).To(BeEmpty())
		})
	}

	Context("on netns", Label("netns"), func() {
		BeforeEach(func() { faultline("up ring:4 --scheme mrc --name demo --bfd 3x100ms") })

		It("behaves inside as an engineer expects, and has no way out", func() {
			Expect(faultline("exec demo r0 --", program("ping"), "-c", "1", "-Q", "0x10", "{r2}")).To(ContainSubstring("1 received"))
			routes := faultline("exec demo r0 --", program("ip"), "route", "show", "table", "all")
			Expect(routes).To(And(ContainSubstring("198.18.0.2 via 198.19.0.1 dev eth0"), Not(ContainSubstring("default"))))
			Expect(faultline("exec demo r0 --", program("nft"), "list", "ruleset")).To(ContainSubstring("ip dscp set"))
			finish(start(command("exec demo r0 -- sh -c", "exit 7")), 7)
		})

		It("streams a link to Wireshark, which decodes BFD", func() {
			file := write(GinkgoT().TempDir(), "link.pcapng", faultline("capture demo link:r0:r1 --for 500ms"))
			Expect(tshark(file, "-T", "fields", "-e", "frame.interface_name", "-e", "ip.ttl", "-e", "bfd.sta", "-e", "bfd.desired_min_tx_interval")).To(And(
				ContainSubstring("r0>r1\t255\t0x03\t100000"), ContainSubstring("r1>r0\t255\t0x03\t100000")))
			Expect(tshark(file, "-Y", "_ws.malformed")).To(BeEmpty())
		})

		It("shows live loss", func() {
			watch := start(command("watch demo r0 r2"))
			Eventually(watch.Out).Should(gbytes.Say(` 0 +0  nothing\n`))
			faultline("fail demo node:r2")
			Eventually(watch.Out).Should(gbytes.Say(` [1-9]\d* +0  node:r2; r0>r2\n`))
			finish(watch.Interrupt(), 0)
		})

		It("names what is wrong with a request", func() {
			Expect(complaint(2, "fail deno link:r0:r1")).To(ContainSubstring(`did you mean "demo"`))
			Expect(complaint(2, "fail demo link:r0:r2")).To(ContainSubstring("no link joins"))
			Expect(complaint(2, "restore demo node:r1")).To(ContainSubstring("has not failed"))
			Expect(complaint(2, "exec demo r9 -- true")).To(ContainSubstring(`no router "r9"`))
			Expect(complaint(2, "up ring:3 --scheme spf --name demo")).To(ContainSubstring("is up already"))
			Expect(complaint(2, "up ring:3 --scheme spf --name ../x")).To(ContainSubstring("cannot name a lab"))
			Expect(labs()).To(ConsistOf(HaveField("Problem", "")))
		})

		It("ends what was left running in it", func() {
			pid, err := strconv.Atoi(strings.TrimSpace(faultline("exec demo r0 -- sh -c", "sleep 100 >/dev/null 2>&1 & echo $!")))
			Expect(err).NotTo(HaveOccurred())
			Expect(alive(pid)).To(BeTrue())
			faultline("down demo")
			Eventually(alive).WithArguments(pid).Should(BeFalse())
		})

		It("can be cleared or replaced after a crash", func() {
			crash := func() {
				pid := labs()[0].PID
				Expect(syscall.Kill(pid, syscall.SIGKILL)).To(Succeed())
				Eventually(labs).Should(ConsistOf(HaveField("Problem", ContainSubstring("crashed"))))
			}
			crash()
			faultline("up ring:3 --scheme spf --name demo")
			crash()
			faultline("down demo")
			Expect(os.ReadDir(state)).To(BeEmpty())
		})

		It("obeys only its owner", func() {
			needRoot()
			_, stderr := finish(start(asNobody(command("fail demo node:r1"))), 3)
			Expect(stderr).To(ContainSubstring("directory of your own"))

			// Even one who is let at the socket is turned away.
			theirs, socket := state+"-theirs", filepath.Join(state, "demo.sock")
			Expect(os.Mkdir(theirs, 0o700)).To(Succeed())
			DeferCleanup(os.RemoveAll, theirs)
			Expect([]error{os.Chmod(socket, 0o777), os.Link(socket, filepath.Join(theirs, "demo.sock")), os.Chown(theirs, 65534, 65534)}).To(HaveEach(Succeed()))
			cmd := asNobody(command("fail demo node:r1"))
			cmd.Env = append(os.Environ(), "FAULTLINE_STATE="+theirs)
			_, stderr = finish(start(cmd), 3)
			Expect(stderr).To(ContainSubstring("belongs to another user"))
			Expect(labs()[0].Failed).To(BeEmpty())
		})
	})

	It("works without root", Label("netns"), func() {
		needRoot()
		theirs := state + "-nobody"
		DeferCleanup(os.RemoveAll, theirs)
		theirCommand := func(line string, more ...string) *exec.Cmd {
			cmd := asNobody(command(line, more...))
			cmd.Env = append(os.Environ(), "FAULTLINE_STATE="+theirs)
			return cmd
		}
		nobody := func(line string, more ...string) string {
			stdout, _ := finish(start(theirCommand(line, more...)), 0)
			return stdout
		}
		nobody("up ring:4 --scheme mrc --name own")
		DeferCleanup(theirCommand("down own").Run)
		nobody("fail own link:r0:r1")
		Expect(nobody("exec own r0 --", program("ping"), "-c", "1", "{r1}")).To(ContainSubstring("ttl=62"))
	})
})
