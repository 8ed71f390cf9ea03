package lasting

import (
	"errors"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

// A connection starts with one byte that carries the caller's standard input,
// output and error. Then come a request and a reply, in JSON. A command or a
// capture uses those three itself, and ends early if the caller hangs up.

type operation string

const (
	opInfo    operation = "info"
	opFail    operation = "fail"
	opRestore operation = "restore"
	opApply   operation = "apply"
	opTrace   operation = "trace"
	opTable   operation = "table"
	opCapture operation = "capture"
	opExec    operation = "exec"
)

type request struct {
	Op operation
	// What is a router, a link or a failure.
	What, Mode string
	Flows      []harness.Flow
	Args, Env  []string
	Dir        string
	Change     Change
}

// Change is the part of a harness.Event that changes links or runs a command.
type Change struct {
	Set             string
	Delay, Jitter   *time.Duration
	Loss, Corrupt   float64
	Rate            *float64
	MTU             int
	OneWay          bool
	Node, Run, Undo string
}

// signalMessage follows an opExec request for each signal that the caller gets.
type signalMessage struct{ Signal syscall.Signal }

type reply struct {
	Failure  *remoteError
	Info     Info
	Traces   []harness.Trace
	Commands []reports.Command
	Status   int
}

func sendFiles(conn *net.UnixConn) error {
	_, _, err := conn.WriteMsgUnix([]byte{0}, unix.UnixRights(0, 1, 2), nil)
	return err
}

func receiveFiles(conn *net.UnixConn) ([]*os.File, error) {
	oob := make([]byte, unix.CmsgSpace(3*4))
	_, n, _, _, err := conn.ReadMsgUnix(make([]byte, 1), oob)
	if err != nil {
		return nil, err
	}
	messages, err := unix.ParseSocketControlMessage(oob[:n])
	if err != nil || len(messages) != 1 {
		return nil, errors.New("no files came")
	}
	fds, err := unix.ParseUnixRights(&messages[0])
	files := make([]*os.File, len(fds))
	for i, fd := range fds {
		files[i] = os.NewFile(uintptr(fd), "caller")
	}
	return files, err
}

// fromOwner reports whether the caller is the lab's own user. The directory's
// mode sees to that already; this holds even if someone loosens it.
func fromOwner(conn *net.UnixConn) bool {
	raw, err := conn.SyscallConn()
	if err != nil {
		return false
	}
	owner := false
	err = raw.Control(func(fd uintptr) {
		peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
		owner = err == nil && int(peer.Uid) == os.Geteuid()
	})
	return err == nil && owner
}
