//go:build !linux

package main

import "errors"

var errNeedsLinux = errors.New("they need Linux")

func enterOwnMounts() error { return errNeedsLinux }

type disk struct{}

func newDisk(string, int64, bool) (*disk, error) { return nil, errNeedsLinux }

func (*disk) folder() string         { return "" }
func (*disk) remove()                {}
func (*disk) sync() error            { return errNeedsLinux }
func (*disk) fill(func() bool) error { return errNeedsLinux }
func (*disk) cutPower() error        { return errNeedsLinux }
