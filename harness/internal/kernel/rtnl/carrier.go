package rtnl

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Carriers follows the carrier of every interface of one namespace.
type Carriers struct {
	file *os.File
	buf  []byte
}

// WatchCarriers subscribes in the calling thread's namespace.
func WatchCarriers() (*Carriers, error) {
	fd, err := socket()
	if err != nil {
		return nil, err
	}
	w := &Carriers{file: os.NewFile(uintptr(fd), "netlink"), buf: make([]byte, 8192)}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK}); err != nil {
		return nil, errors.Join(fmt.Errorf("watching links: %w", err), w.Close())
	}
	return w, nil
}

// Close ends the watch, and any Next that is waiting.
func (w *Carriers) Close() error { return w.file.Close() }

// Current reports every interface's state, and any change that comes meanwhile.
func (w *Carriers) Current(report func(index int, carrier bool)) error {
	var c Conn
	c.begin(request{}, unix.RTM_GETLINK, unix.NLM_F_DUMP)
	c.ifinfo(0, 0, 0)
	c.end()
	if _, err := w.file.Write(c.buf); err != nil {
		return fmt.Errorf("listing links: %w", err)
	}
	// If the socket overflows meanwhile, a change may be lost, so the list is made again.
	lost := false
	for {
		done, err := w.read(report)
		switch {
		case errors.Is(err, unix.ENOBUFS):
			lost = true
		case err != nil:
			return err
		case done && lost:
			return w.Current(report)
		case done:
			return nil
		}
	}
}

// Next waits for a change and reports it. It may report a state that has not changed.
func (w *Carriers) Next(report func(index int, carrier bool)) error {
	_, err := w.read(report)
	if errors.Is(err, unix.ENOBUFS) {
		return w.Current(report)
	}
	return err
}

// read reports the links of one datagram, and whether it ends a list.
func (w *Carriers) read(report func(index int, carrier bool)) (done bool, err error) {
	n, err := w.file.Read(w.buf)
	if err != nil {
		return false, fmt.Errorf("watching links: %w", err)
	}
	messages, err := syscall.ParseNetlinkMessage(w.buf[:n])
	if err != nil {
		return false, fmt.Errorf("watching links: %w", err)
	}
	for _, m := range messages {
		switch m.Header.Type {
		case unix.NLMSG_DONE:
			done = true
		case unix.NLMSG_ERROR:
			return false, fmt.Errorf("listing links: %w", errnoOf(m.Data))
		case unix.RTM_NEWLINK, unix.RTM_DELLINK:
			// The message starts with a struct ifinfomsg.
			index := native.Uint32(m.Data[4:])
			flags := native.Uint32(m.Data[8:])
			report(int(index), m.Header.Type == unix.RTM_NEWLINK && flags&unix.IFF_LOWER_UP != 0)
		}
	}
	return done, nil
}
