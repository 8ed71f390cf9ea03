package userns

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/internal/testenv"
)

const childVariable = "USERNS_TEST_CHILD"

// TestMain doubles as a program that calls Enter without the privileges for a lab.
func TestMain(m *testing.M) {
	if os.Getenv(childVariable) == "" {
		os.Exit(m.Run())
	}
	runtime.LockOSThread()
	if !Inside() {
		giveUpNetAdmin()
	}
	Enter()
	if !Inside() {
		fmt.Println("refused:", Refusal())
		os.Exit(0)
	}
	fmt.Printf("owner %d, user %d, privileged %t\n", Owner(), os.Geteuid(), privileged())
	os.Exit(42)
}

func giveUpNetAdmin() {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var sets [2]unix.CapUserData
	if err := unix.Capget(&header, &sets[0]); err != nil {
		panic(err)
	}
	sets[0].Effective &^= 1 << unix.CAP_NET_ADMIN
	if err := unix.Capset(&header, &sets[0]); err != nil {
		panic(err)
	}
}

func TestEnterRunsTheProgramAgainAndEndsAsItDoes(t *testing.T) {
	g := NewWithT(t)
	cmd := exec.Command("/proc/self/exe")
	cmd.Env = append(os.Environ(), childVariable+"=1")
	out, _ := cmd.Output() // the status is checked below
	if strings.HasPrefix(string(out), "refused:") {
		testenv.Lacks(t, string(out))
	}
	g.Expect(string(out)).To(Equal(fmt.Sprintf("owner %d, user 0, privileged true\n", os.Geteuid())))
	g.Expect(ExitStatus(cmd.ProcessState)).To(Equal(42))
}

func TestEnterGoesNoDeeper(t *testing.T) {
	g := NewWithT(t)
	t.Setenv(ownerVariable, "1234")
	Enter()
	g.Expect(Owner()).To(Equal(1234))
	g.Expect(Refusal()).To(MatchError(ContainSubstring("no privileges here")))
}

func TestExitStatusOfASignal(t *testing.T) {
	g := NewWithT(t)
	cmd := exec.Command("sh", "-c", "kill -TERM $$")
	g.Expect(cmd.Run()).NotTo(Succeed())
	g.Expect(ExitStatus(cmd.ProcessState)).To(Equal(143))
}
