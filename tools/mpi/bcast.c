// SPDX-License-Identifier: GPL-2.0
/* MPI_Bcast(): to the leader of the root's host, to the other leaders, and to their ranks. */

#include <limits.h>
#include <stdlib.h>

#include "multicast.h"

/* Whether the elements lie in memory as they do on the wire. */
static bool is_plain(MPI_Datatype type, int size)
{
	int integers, addresses, types, combiner;
	MPI_Aint lower, extent;

	PMPI_Type_get_envelope(type, &integers, &addresses, &types, &combiner);
	PMPI_Type_get_extent(type, &lower, &extent);
	return combiner == MPI_COMBINER_NAMED && extent == size;
}

/* Ranks may describe the same data by different types, so each decides alone whether to pack. */
static bool multicast(struct layout *layout, void *buffer, int count, MPI_Datatype type, int size,
		      int root_host)
{
	bool plain = is_plain(type, size / count), is_root = layout->host == root_host, done;
	char *data = plain ? buffer : malloc(size);
	int position = 0;

	if (data && !plain && is_root)
		PMPI_Pack(buffer, count, type, data, size, &position, layout->leaders);
	done = channel_bcast(&layout->channels[root_host], layout->leaders, root_host, data, size);
	if (done && !plain && !is_root)
		PMPI_Unpack(data, size, &position, buffer, count, type, layout->leaders);
	if (!plain)
		free(data);
	return done;
}

/* The size in octets, which MPI requires to be the same on all ranks; or 0 if it is not for us. */
static int multicast_size(int count, MPI_Datatype type, int root, MPI_Comm comm)
{
	MPI_Count size;
	int ranks;

	/* MPI itself reports wrong arguments. */
	if (!job.port || count <= 0 || type == MPI_DATATYPE_NULL || comm == MPI_COMM_NULL ||
	    PMPI_Type_size_x(type, &size) != MPI_SUCCESS || size > INT_MAX / count ||
	    size * count < job.threshold || PMPI_Comm_size(comm, &ranks) != MPI_SUCCESS ||
	    root < 0 || root >= ranks)
		return 0;
	return size * count;
}

int MPI_Bcast(void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm)
{
	int size = multicast_size(count, type, root, comm);
	struct layout *layout = size ? layout_of(comm) : NULL;
	struct place from;

	if (!layout)
		return PMPI_Bcast(buffer, count, type, root, comm);

	from = layout->places[root];
	if (layout->host == from.host)
		PMPI_Bcast(buffer, count, type, from.local_rank, layout->local);
	if (layout->is_leader && !multicast(layout, buffer, count, type, size, from.host))
		PMPI_Bcast(buffer, count, type, from.host, layout->leaders);
	if (layout->host != from.host)
		PMPI_Bcast(buffer, count, type, 0, layout->local);
	return MPI_SUCCESS;
}
