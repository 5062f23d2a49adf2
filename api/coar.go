package api

func (s *Server) coarRoutes() {}
