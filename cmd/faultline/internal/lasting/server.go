package lasting

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

type server struct {
	lab  *harness.Lab
	info Info
	// entered holds the namespaces in which commands have run, by name.
	entered sync.Map
	// sessions holds the process IDs of the commands, each of which leads a session.
	sessions sync.Map
}

// Serve builds a lab, calls ready, and answers for the lab until ctx is done.
func Serve(ctx context.Context, name string, spec harness.Spec, ready func(Info)) (err error) {
	p, err := filesOf(name)
	if err != nil {
		return err
	}
	release, err := p.claim()
	if err != nil {
		return err
	}
	defer release()
	lab, err := harness.Start(ctx, spec)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lab.Close()) }()
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: p.socket})
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })

	g := lab.Graph()
	s := &server{lab: lab, info: Info{
		Name: name, Topology: g.Name(), Scheme: schemeOf(&spec), Runtime: runtimeOf(&spec), Started: time.Now(), PID: os.Getpid(),
	}}
	for _, r := range g.Routers() {
		s.info.Routers = append(s.info.Routers, r.Name)
	}
	for l := range topologies.LinkID(g.NumLinks()) {
		s.info.Links = append(s.info.Links, "link:"+g.LinkName(l))
	}
	defer s.killLeftovers()
	ready(s.info)
	s.accept(ctx, listener)
	return nil
}

// OwnScheme and attachedRuntime describe a lab of the user's, as a result does.
const (
	OwnScheme       = "own"
	attachedRuntime = "attached"
)

func schemeOf(spec *harness.Spec) string {
	if len(spec.Schemes) == 0 {
		return OwnScheme
	}
	return spec.Schemes[0]
}

func runtimeOf(spec *harness.Spec) string {
	if spec.Attach != "" {
		return attachedRuntime
	}
	return cmp.Or(spec.Runtime, harness.RuntimeNetns)
}

// accept serves connections until ctx is done, and then gives them a moment to end.
func (s *server) accept(ctx context.Context, listener *net.UnixListener) {
	var calls sync.WaitGroup
	for ctx.Err() == nil {
		conn, err := listener.AcceptUnix()
		if err != nil {
			time.Sleep(10 * time.Millisecond) // out of descriptors, or the end
			continue
		}
		calls.Go(func() { s.answer(ctx, conn) })
	}
	// A capture may be stuck writing to a pipe that nobody reads.
	ended := make(chan struct{})
	go func() {
		calls.Wait()
		close(ended)
	}()
	select {
	case <-ended:
	case <-time.After(2 * time.Second):
	}
}

// call is one request being served.
type call struct {
	request
	stdin, stdout, stderr *os.File
	signals               chan signalMessage
}

// readSignals passes the caller's signals on until it hangs up. It drops those that nothing takes.
func (c *call) readSignals(in *json.Decoder) {
	var message signalMessage
	for in.Decode(&message) == nil {
		select {
		case c.signals <- message:
		default:
		}
	}
}

// answer serves one connection.
func (s *server) answer(ctx context.Context, conn *net.UnixConn) {
	defer conn.Close()
	if !fromOwner(conn) {
		_ = json.NewEncoder(conn).Encode(reply{Failure: encodeError(errors.New("the lab belongs to another user"))})
		return
	}
	files, err := receiveFiles(conn)
	for _, f := range files {
		defer f.Close()
	}
	if err != nil || len(files) != 3 {
		return
	}
	c := call{stdin: files[0], stdout: files[1], stderr: files[2], signals: make(chan signalMessage, 8)}
	in := json.NewDecoder(conn)
	if in.Decode(&c.request) != nil {
		return
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	go func() {
		c.readSignals(in)
		hangUp()
	}()
	r := reply{Info: s.info}
	r.Failure = encodeError(s.do(ctx, &c, &r))
	r.Info.Failed = append([]string{}, s.lab.Failed()...)
	_ = json.NewEncoder(conn).Encode(r) // the caller may have gone
}

func (s *server) do(ctx context.Context, c *call, r *reply) (err error) {
	// A change that stopped halfway would leave the lab in no state at all.
	uninterrupted := context.WithoutCancel(ctx)
	switch c.Op {
	case opInfo:
		r.Info.Nodes, err = s.lab.Nodes()
	case opFail:
		err = s.lab.Fail(uninterrupted, c.What, c.Mode)
	case opRestore:
		err = s.lab.Restore(uninterrupted, c.What)
	case opApply:
		var event harness.Event
		options.Copy(&event, &c.Change)
		r.Commands, err = s.lab.Apply(uninterrupted, event)
	case opTrace:
		r.Traces, err = s.lab.Trace(ctx, c.Flows...)
	case opTable:
		err = writeTable(ctx, c.stdout, s.lab, c.What)
	case opCapture:
		err = s.lab.Capture(ctx, c.What, c.stdout)
	case opExec:
		r.Status, err = s.exec(ctx, c)
	default:
		err = fmt.Errorf("the lab is of an older version, which cannot %s", c.Op)
	}
	return err
}
