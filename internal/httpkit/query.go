package httpkit

import (
	"net/url"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
)

// CheckQuery refuses a query string that cannot be decoded. Echo would drop the
// parameter, and a list would answer without its filter.
func CheckQuery(c echo.Context) error {
	if raw := c.Request().URL.RawQuery; raw != "" {
		if _, err := url.ParseQuery(raw); err != nil {
			return fault.Invalid("The query string cannot be decoded: %v. Write a percent sign as %%25, and a semicolon as %%3B.", err)
		}
	}
	return nil
}

// CheckedQuery is [CheckQuery] as middleware.
func CheckedQuery(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if err := CheckQuery(c); err != nil {
			return err
		}
		return next(c)
	}
}
