// Package connection keeps a TCP connection busy between two nodes of a lab, and notes when its data arrives.
package connection

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// interval is the time between two writes, each of which is a segment of its own.
	interval  = 5 * time.Millisecond
	writeSize = 64
	// port is listened on only while a connection is made.
	port          = 18100
	connectWithin = 10 * time.Second
)

// Connection is one that is open. It is safe for concurrent use.
type Connection struct {
	client, server net.Conn
	done           chan struct{}
	workers        sync.WaitGroup

	mu    sync.Mutex // guards state
	state measure.Transfer
}

// Open connects the ends of a flow, and starts to send.
func Open(ctx context.Context, flow network.Flow, namespace func(topologies.RouterID) *netns.Namespace) (*Connection, error) {
	ctx, cancel := context.WithTimeout(ctx, connectWithin)
	defer cancel()
	address := netip.AddrPortFrom(flow.To, port).String()
	nodes := []topologies.RouterID{flow.Dst}
	if flow.Service != nil {
		nodes = flow.Service.Listeners
	}
	accepted := make(chan net.Conn, len(nodes))
	for _, node := range nodes {
		listener, err := listen(ctx, namespace(node), address)
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		go func() {
			if conn, err := listener.Accept(); err == nil {
				accepted <- conn
			}
		}()
	}

	c := &Connection{done: make(chan struct{})}
	err := namespace(flow.Src).Do(func() (err error) {
		dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(flow.From, 0)), KeepAlive: -1}
		c.client, err = dialer.DialContext(ctx, "tcp", address)
		return err
	})
	if err != nil {
		return nil, err
	}
	select {
	case c.server = <-accepted:
	case <-ctx.Done():
		return nil, errors.Join(fmt.Errorf("accepting the connection: %w", context.Cause(ctx)), c.client.Close())
	}
	c.state.LastArrival = precise.Now()
	c.workers.Go(c.send)
	c.workers.Go(c.receive)
	return c, nil
}

// listen also works in a node that does not hold the address.
func listen(ctx context.Context, ns *netns.Namespace, address string) (listener net.Listener, err error) {
	config := net.ListenConfig{KeepAlive: -1, Control: func(_, _ string, raw syscall.RawConn) error {
		var setErr error
		err := raw.Control(func(fd uintptr) { setErr = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_FREEBIND, 1) })
		return errors.Join(err, setErr)
	}}
	config.SetMultipathTCP(false)
	err = ns.Do(func() error {
		listener, err = config.Listen(ctx, "tcp", address)
		return err
	})
	return listener, err
}

func (c *Connection) send() {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	data := make([]byte, writeSize)
	for {
		select {
		case <-c.done:
			return
		case <-ticker.C:
		}
		if _, err := c.client.Write(data); err != nil {
			c.broke(err)
			return
		}
	}
}

func (c *Connection) receive() {
	buffer := make([]byte, 64<<10)
	for {
		if _, err := c.server.Read(buffer); err != nil {
			c.broke(err)
			return
		}
		now := precise.Now()
		c.mu.Lock()
		c.state.LongestStall = max(c.state.LongestStall, now-c.state.LastArrival-interval)
		c.state.LastArrival = now
		c.mu.Unlock()
	}
}

func (c *Connection) broke(err error) {
	if errno, ok := errors.AsType[unix.Errno](err); ok {
		err = errno
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.state.Broken == "" {
		c.state.Broken = err.Error()
		c.state.LongestStall = max(c.state.LongestStall, precise.Now()-c.state.LastArrival-interval)
	}
}

// State tells how the connection has fared since it was opened or last reset.
func (c *Connection) State() measure.Transfer {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state
}

// Reset forgets the stalls that have ended.
func (c *Connection) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state.LongestStall = 0
}

// Close resets the connection, so that nothing of it lingers in the lab.
func (c *Connection) Close() error {
	close(c.done)
	var errs []error
	for _, conn := range []net.Conn{c.client, c.server} {
		errs = append(errs, conn.(*net.TCPConn).SetLinger(0), conn.Close())
	}
	c.workers.Wait()
	return errors.Join(errs...)
}
