"""Ready models, published data and studies, written on colloc's public interface."""
