package lasting

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/testenv"
)

const patience = 30 * time.Second

// serve starts a lab of four routers in this process. stop returns once it has ended.
func serve(t *testing.T) (lab Lab, stop func()) {
	privateState(t)
	ctx, cancel := context.WithCancel(context.Background())
	ready := make(chan struct{})
	ended := make(chan error, 1)
	spec := harness.Spec{Topology: "ring:4", Schemes: []string{"mrc"}}
	// No busy machine can set off BFD at this pace.
	spec.BFD.Interval = 200 * time.Millisecond
	spec.BFD.Multiplier = 50
	go func() { ended <- Serve(ctx, "ring", spec, func(Info) { close(ready) }) }()
	stop = sync.OnceFunc(func() {
		cancel()
		NewWithT(t).Expect(<-ended).To(Succeed())
	})
	select {
	case <-ready:
	case err := <-ended:
		if errors.Is(err, harness.ErrUnavailable) {
			testenv.Lacks(t, err.Error())
		}
		t.Fatal(err)
	}
	t.Cleanup(stop)
	return "ring", stop
}

// caller is a connection whose standard output is a file.
type caller struct {
	Gomega
	conn   *net.UnixConn
	output string
}

func send(t *testing.T, lab Lab, req request) caller {
	c := caller{Gomega: NewWithT(t), output: filepath.Join(t.TempDir(), "output")}
	file, err := os.Create(c.output)
	c.Expect(err).NotTo(HaveOccurred())
	defer file.Close()
	c.conn, err = lab.dial()
	c.Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { _ = c.conn.Close() })
	c.Expect(c.conn.SetDeadline(time.Now().Add(patience))).To(Succeed())
	fd := int(file.Fd())
	_, _, err = c.conn.WriteMsgUnix([]byte{0}, unix.UnixRights(fd, fd, fd), nil)
	c.Expect(err).NotTo(HaveOccurred())
	c.Expect(json.NewEncoder(c.conn).Encode(req)).To(Succeed())
	return c
}

func (c caller) reply() (r reply) {
	c.Expect(json.NewDecoder(c.conn).Decode(&r)).To(Succeed())
	return r
}

func (c caller) printed() string {
	text, err := os.ReadFile(c.output)
	c.Expect(err).NotTo(HaveOccurred())
	return string(text)
}

func shell(script string) request {
	return request{Op: opExec, What: "r1", Args: []string{"/bin/sh", "sh", "-c", script}, Env: os.Environ()}
}

func TestALabAnswersUntilItEnds(t *testing.T) {
	g := NewWithT(t)
	ctx := t.Context()
	lab, stop := serve(t)
	g.Expect(lab.Info(ctx)).To(And(HaveField("Scheme", "mrc"), HaveField("Routers", HaveLen(4)), HaveField("Links", ContainElement("link:r0:r1"))))

	g.Expect(lab.Fail(ctx, "link:r0:r1", "")).To(Equal([]string{"link:r0:r1"}))
	_, err := lab.Fail(ctx, "link:r0:r2", "")
	g.Expect(err).To(beBadInput("no link joins r0 and r2"))
	traces, failed, err := lab.Trace(ctx, harness.Flow{Src: "r2", Dst: "r3"})
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(traces).To(HaveLen(1))
	g.Expect(failed).To(Equal([]string{"link:r0:r1"}))
	g.Expect(lab.Restore(ctx, "")).To(BeEmpty())

	table := send(t, lab, request{Op: opTable, What: "r0"})
	g.Expect(table.reply().Failure).To(BeNil())
	g.Expect(table.printed()).To(And(HavePrefix("r0 is 198.18.0.1"), MatchRegexp(`any +0 +r1 +eth0\(r1\), else eth1\(r3\) tag`)))
	g.Expect(send(t, lab, request{Op: "dance"}).reply().Failure.Text).To(ContainSubstring("cannot dance"))

	// A caller that sends no files is hung up on, and the lab goes on.
	conn, err := lab.dial()
	g.Expect(err).NotTo(HaveOccurred())
	defer conn.Close()
	g.Expect(conn.Write([]byte("x"))).To(Equal(1))
	g.Expect(conn.Read(make([]byte, 1))).Error().To(HaveOccurred())
	g.Expect(infoError(t, "ring")).To(Succeed())

	stop()
	g.Expect(Names()).To(BeEmpty())
}

func TestCommands(t *testing.T) {
	lab, stop := serve(t)
	t.Run("run inside the router", func(t *testing.T) {
		c := send(t, lab, shell("echo $FAULTLINE_ROUTER {r2} {nobody}; grep -c eth /proc/net/dev; exit 7"))
		c.Expect(c.reply().Status).To(Equal(7))
		c.Expect(c.printed()).To(Equal("r1 198.18.0.3 {nobody}\n2\n"))
	})
	t.Run("get the caller's signals", func(t *testing.T) {
		c := send(t, lab, shell("exec sleep 100"))
		c.Expect(json.NewEncoder(c.conn).Encode(signalMessage{syscall.SIGTERM})).To(Succeed())
		c.Expect(c.reply().Status).To(Equal(128 + int(syscall.SIGTERM)))
	})
	t.Run("end when the caller hangs up", func(t *testing.T) {
		c := send(t, lab, shell("exec sleep 100"))
		c.Expect(c.conn.CloseWrite()).To(Succeed())
		c.Expect(c.reply().Status).To(Equal(128 + int(syscall.SIGKILL)))
	})
	t.Run("need a router and a program", func(t *testing.T) {
		g := NewWithT(t)
		_, err := lab.Exec("r9", []string{"true"})
		g.Expect(err).To(beBadInput("r9"))
		_, err = lab.Exec("r1", []string{"no-such-program"})
		g.Expect(err).To(beBadInput("no-such-program"))
	})
	t.Run("leave nothing running after the lab", func(t *testing.T) {
		c := send(t, lab, shell("sleep 100 & echo $!"))
		c.Expect(c.reply().Status).To(BeZero())
		namespace := func() error {
			_, err := os.Readlink("/proc/" + strings.TrimSpace(c.printed()) + "/ns/net")
			return err
		}
		c.Expect(namespace()).To(Succeed())
		stop()
		c.Eventually(namespace, patience).ShouldNot(Succeed())
	})
}
