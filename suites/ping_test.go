package suites_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
)

// pingInterval is the time between the echo requests of a pinger.
const pingInterval = 10 * time.Millisecond

// pinger is a second opinion on an outage.
type pinger struct {
	cmd *exec.Cmd
	out bytes.Buffer
}

// startPing has a node ping an address until longestGap is called.
func startPing(lab *harness.Lab, node, address string) *pinger {
	GinkgoHelper()
	const mostSeconds = "240"
	p := &pinger{}
	p.cmd = exec.Command(program("ping"), "-n", "-D", "-w", mostSeconds, "-i", fmt.Sprint(pingInterval.Seconds()), address)
	p.cmd.Stdout = &p.out
	Expect(lab.Enter(node, p.cmd.Start)).To(Succeed())
	DeferCleanup(func() { _ = p.cmd.Process.Kill() }) // it has usually ended
	return p
}

var echoReply = regexp.MustCompile(`(?m)^\[([0-9.]+)\] \d+ bytes from`)

// longestGap stops the ping, and returns the longest time between two replies in milliseconds.
func (p *pinger) longestGap() float64 {
	GinkgoHelper()
	Expect(p.cmd.Process.Signal(os.Interrupt)).To(Succeed())
	_ = p.cmd.Wait() // its status only says whether replies were lost
	replies := echoReply.FindAllStringSubmatch(p.out.String(), -1)
	Expect(len(replies)).To(BeNumerically(">", 10))
	var longest, last float64
	for i, reply := range replies {
		at, err := strconv.ParseFloat(reply[1], 64)
		Expect(err).NotTo(HaveOccurred())
		if i > 0 {
			longest = max(longest, at-last)
		}
		last = at
	}
	return longest * 1000
}

// answers reports whether a node gets a reply from an address.
func answers(lab *harness.Lab, node, address string) bool {
	GinkgoHelper()
	cmd := exec.Command(program("ping"), "-n", "-c", "3", "-i", "0.05", "-W", "0.5", address)
	err := lab.Enter(node, cmd.Run)
	var unanswered *exec.ExitError
	if !errors.As(err, &unanswered) {
		Expect(err).NotTo(HaveOccurred())
	}
	return err == nil
}
