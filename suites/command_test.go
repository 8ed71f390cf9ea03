package suites_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"

	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

// executable is the command, built once, where any user can run it.
var executable string

var _ = SynchronizedBeforeSuite(func() []byte {
	dir, err := os.MkdirTemp("", "faultline-suite")
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(os.RemoveAll, dir)
	Expect(os.Chmod(dir, 0o755)).To(Succeed())
	out, err := exec.Command("go", "build", "-o", dir, "../cmd/faultline").CombinedOutput()
	Expect(err).NotTo(HaveOccurred(), "%s", out)
	return []byte(dir)
}, func(dir []byte) { executable = filepath.Join(string(dir), "faultline") })

// command splits line at spaces, and adds more as they are.
func command(line string, more ...string) *exec.Cmd {
	return exec.Command(executable, append(strings.Fields(line), more...)...)
}

func start(cmd *exec.Cmd) *gexec.Session {
	GinkgoHelper()
	session, err := gexec.Start(cmd, nil, GinkgoWriter)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(func() { session.Kill().Wait() })
	return session
}

var lacking = regexp.MustCompile("may not make network namespaces|is not installed")

// finish requires an exit status, and returns standard output and standard error.
func finish(session *gexec.Session, status int) (stdout, stderr string) {
	GinkgoHelper()
	session.Wait(5 * time.Minute)
	stdout, stderr = string(session.Out.Contents()), string(session.Err.Contents())
	if session.ExitCode() == 3 && status != 3 && lacking.MatchString(stderr) {
		Lacks(stderr)
	}
	Expect(session.ExitCode()).To(Equal(status), "%s", stdout[:min(len(stdout), 3000)])
	return stdout, stderr
}

// faultline runs the command, which must succeed, and returns its standard output.
func faultline(line string, more ...string) string {
	GinkgoHelper()
	stdout, _ := finish(start(command(line, more...)), 0)
	return stdout
}

// complaint runs the command, which must exit with status, and returns its standard error.
func complaint(status int, line string, more ...string) string {
	GinkgoHelper()
	_, stderr := finish(start(command(line, more...)), status)
	return stderr
}

func parse(text string) *reports.Result {
	GinkgoHelper()
	result, err := reports.Read(bytes.NewBufferString(text))
	Expect(err).NotTo(HaveOccurred())
	return result
}
