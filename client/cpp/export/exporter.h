// Frames into files for other programs. The server exports too, so the code lies in proto/export.
#ifndef SLINKY_CLIENT_CPP_EXPORT_EXPORTER_H_
#define SLINKY_CLIENT_CPP_EXPORT_EXPORTER_H_

#include "proto/export/exporter.h"

namespace slinky::client {

using exports::Exporter;
using exports::ExportFormats;
using exports::ExportOptions;

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_EXPORT_EXPORTER_H_
